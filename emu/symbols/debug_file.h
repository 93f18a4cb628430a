// Finds the debug information that was split off an executable. Only this folder's sources include it.
#pragma once

#include <gelf.h>

#include <string>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope {

struct DebugFile {
    std::vector<u8> bytes;  // empty if there is none
    std::string problem;    // empty if the executable refers to none
};

// By build ID, and by `.gnu_debuglink`, in the places where gdb looks. `path` is the executable's.
[[nodiscard]] DebugFile find_debug_file(Elf* elf, const std::string& path);

// Why libdw cannot have read the file's own debug sections; empty if it has none.
[[nodiscard]] std::string explain_unreadable_dwarf(Elf* elf);

}  // namespace smpscope
