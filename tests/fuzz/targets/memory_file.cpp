#include <sys/mman.h>

#include <stdexcept>

#include "tests/fuzz/targets.h"

namespace smpscope::fuzz {

MemoryFile::MemoryFile(std::span<const u8> bytes) : file_(memfd_create("input", MFD_CLOEXEC)) {
    if (!write_fully(file_.get(), {reinterpret_cast<const char*>(bytes.data()), bytes.size()}))
        throw std::runtime_error("cannot make a file in memory");
}

std::string MemoryFile::path() const { return "/proc/self/fd/" + std::to_string(file_.get()); }

}  // namespace smpscope::fuzz
