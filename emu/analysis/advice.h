// What can be said about curing a line that moves. It claims only what the line's accesses show.
#pragma once

#include <string>

#include "emu/analysis/lines.h"

namespace smpscope {

// One or two sentences; empty if nothing is known.
[[nodiscard]] std::string advice_for(const LineStats& line);

// Whether moving the fields apart would end most of the transfers.
[[nodiscard]] bool is_cured_by_padding(const LineStats& line);

}  // namespace smpscope
