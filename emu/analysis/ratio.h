// Fractions, and how they are said.
#pragma once

#include <fmt/core.h>

#include <string>

#include "emu/ground/types.h"

namespace smpscope {

// `part / whole`, or 0 for a whole of 0.
[[nodiscard]] constexpr double ratio(auto part, auto whole) {
    return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

// "0%" and "100%" mean none and all, and are never the result of rounding.
[[nodiscard]] inline std::string percent(double fraction) {
    if (fraction > 0 && fraction < 0.001) return "<0.1%";
    if (fraction > 0.999 && fraction < 1) return ">99.9%";
    const bool near_an_end = (fraction > 0 && fraction < 0.0995) || (fraction > 0.99 && fraction < 1);
    return fmt::format("{:.{}f}%", 100 * fraction, near_an_end ? 1 : 0);
}

}  // namespace smpscope
