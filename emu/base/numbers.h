// Counts and sizes as people write them. An InputError from here gives only the cause; the caller adds the place.
#pragma once

#include <string>
#include <string_view>

#include "emu/ground/types.h"

namespace smpscope {

// 1000, 1_000, 1,000,000, 0x3e8, 2e9, 1.5e6, or with k, M, G or T for a power of 1000.
u64 parse_count(std::string_view text, u64 min = 0, u64 max = ~u64{0});

// Bytes: a count, with K, M, G or T for a power of 1024, and B or iB after it if you like. A number with no unit
// counts in `bare_unit`.
u64 parse_size(std::string_view text, u64 min = 0, u64 max = ~u64{0}, u64 bare_unit = 1);

// true, yes, on or 1, and their opposites.
bool parse_bool(std::string_view text);

std::string format_count(u64 count);  // 1,234,567
std::string format_size(u64 bytes);   // 30M or 1536K: the largest unit that keeps it exact

}  // namespace smpscope
