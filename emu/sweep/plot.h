// A sweep as an SVG line plot: its last axis along the bottom, and a line for each combination of the others.
#pragma once

#include "emu/sweep/results.h"

namespace smpscope {

// `key` is one of the numbers of result_keys().
[[nodiscard]] std::string plot_svg(const SweepResults& results, const std::string& key);

}  // namespace smpscope
