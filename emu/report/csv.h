// CSV that a spreadsheet opens without running anything in it.
#pragma once

#include <string>
#include <string_view>

#include "emu/base/json.h"

namespace smpscope {

// Quoted as RFC 4180 asks. Text that would start a formula gets an apostrophe in front.
[[nodiscard]] std::string csv_text(std::string_view text);

// A row for each object, and a column for each of `keys`. The items of a list are joined with spaces.
[[nodiscard]] std::string csv_table(const Json& rows, const std::vector<std::string>& keys);

}  // namespace smpscope
