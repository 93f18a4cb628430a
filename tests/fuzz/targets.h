// What the fuzzer feeds: one target for each parser of ours. A target throws an InputError if it refuses the input,
// and anything else that it throws, or any crash, is a fault.
#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

#include "emu/base/file.h"

namespace smpscope::fuzz {

using Bytes = std::vector<u8>;

struct Target {
    std::string name;
    void (*run)(std::span<const u8> input);
    std::vector<Bytes> seeds;  // good inputs, to start from
};

Target kernel_target();
Target symbols_target();
Target trace_target();
Target snapshot_target();
Target gdb_target();
// How many the input of snapshot_target() can choose from.
std::size_t numbers_in_snapshot();

inline std::array<Target, 5> all_targets() {
    return {kernel_target(), symbols_target(), trace_target(), snapshot_target(), gdb_target()};
}

inline Bytes bytes_from(std::string_view text) { return {text.begin(), text.end()}; }

// For a parser that takes a path: a file that is never on a disk.
class MemoryFile {
public:
    explicit MemoryFile(std::span<const u8> bytes);
    [[nodiscard]] std::string path() const;

private:
    FileDescriptor file_;
};

}  // namespace smpscope::fuzz
