// Files that a person typed, in whatever form their editor saved them.
#pragma once

#include <span>
#include <string>

#include "emu/ground/types.h"

namespace smpscope {

// As UTF-8 without a byte order mark and with "\n" ending its lines. The bytes may be UTF-8, or UTF-16 or UTF-32 of
// either order. Any others are in a code page that they do not name, and are taken for Latin-1.
std::string decode_text(std::span<const u8> bytes);

// The same for a file. If it has to guess at a code page, it says so on standard error.
std::string read_text_file(const std::string& path, u64 limit = u64{16} << 20);

}  // namespace smpscope
