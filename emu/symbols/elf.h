// Reads an Image from the files that users have: an ELF executable, or a list of symbols as `nm` prints it.
#pragma once

#include <functional>
#include <span>
#include <string>

#include "emu/symbols/image.h"

namespace smpscope {

[[nodiscard]] bool is_elf(std::span<const u8> file);

// Symbols, code and markers, which are quick to read. Throws for a file that is not an x86 executable.
[[nodiscard]] Image read_elf(const std::string& name, std::span<const u8> file);

// Adds types, source lines and inlined calls from the DWARF of the same file, or of the files that it refers to. `path`
// is where the file lies, if anywhere. Returns why debug information that the file should have cannot be used, or
// nothing.
std::string add_debug_info(Image& image, std::span<const u8> file, const std::string& path = "");

// Fills in the text of the source files that have code. `find` returns nothing for a file that it does not have.
using SourceFinder = std::function<std::string(const std::string& path)>;
void add_sources(Image& image, const SourceFinder& find);

// Lines of "address type name": a System.map, a saved /proc/kallsyms, or the output of `nm`.
[[nodiscard]] Image read_symbol_list(const std::string& name, std::string_view text);

}  // namespace smpscope
