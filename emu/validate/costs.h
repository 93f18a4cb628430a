// What accesses cost on a machine, state by state, as a guest finds by timing them.
#pragma once

#include "emu/config/run_options.h"
#include "emu/report/page.h"

namespace smpscope::validate {

// For options.machine, changed by options.set.
void describe_costs(const RunOptions& options, Page& page);

}  // namespace smpscope::validate
