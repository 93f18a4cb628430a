#include "emu/guest_tools/files.h"

#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "emu/base/error.h"
#include "emu/base/file.h"

namespace smpscope::guest_tools {

void write_files(const std::filesystem::path& folder, std::span<const bundle::File> files) {
    for (const bundle::File& file : files) {
        const std::filesystem::path path = folder / file.name;
        std::error_code error;
        std::filesystem::create_directories(path.parent_path(), error);
        if (error) throw InputError("{}: cannot make this folder: {}", path.parent_path().string(), error.message());
        OutputFile output(path);
        output.write(file.bytes);
        output.close();
    }
}

TemporaryFolder::TemporaryFolder() {
    const char* chosen = std::getenv("TMPDIR");
    const std::filesystem::path parent = chosen != nullptr && *chosen != '\0' ? chosen : "/tmp";
    std::string name = std::filesystem::absolute(parent / "smpscope-XXXXXX");
    if (mkdtemp(name.data()) == nullptr) {
        throw InputError("{}: cannot make a temporary folder: {}; set TMPDIR", parent.string(), std::strerror(errno));
    }
    path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
}

}  // namespace smpscope::guest_tools
