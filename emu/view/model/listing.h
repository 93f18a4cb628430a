// The source lines and the instructions around a place in the code.
#pragma once

#include <string>
#include <vector>

#include "emu/symbols/symbols.h"

namespace smpscope::view {

struct ListingRow {
    std::string margin;  // a line's number or an instruction's address
    std::string text;
    bool is_current = false;
};

// Up to `reach` lines on each side, without the indentation that they share. Empty if the source is not at hand.
[[nodiscard]] std::vector<ListingRow> source_around(const Frame& frame, unsigned reach);
// Up to `reach` instructions on each side. Empty if the code is not at hand.
[[nodiscard]] std::vector<ListingRow> instructions_around(const Symbols& symbols, CodeAddress code, unsigned reach);

}  // namespace smpscope::view
