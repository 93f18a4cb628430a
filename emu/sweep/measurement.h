// Runs one point of a sweep. It keeps the trace in memory, and reads it as a report would.
#pragma once

#include <optional>
#include <string>

#include "emu/base/json.h"
#include "emu/config/run_options.h"

namespace smpscope {

struct MeasureOptions {
    std::string lock;    // a pattern; of the locks that match it, one is followed through all runs
    std::string metric;  // an extended regular expression for a number in the console's output
    bool whole = false;  // ignore the measured region
};

// The number that the first group of the last match holds, or else the match itself. Throws for a bad expression.
[[nodiscard]] std::optional<double> find_metric(const std::string& expression, const std::string& text);

// An object with the keys of result_keys(), "status", "message", "replay", "operations" and "locks"; nothing after
// Ctrl-C. "locks" has the figures of each lock. Those at the top level are left to SweepResults::follow_one_lock().
[[nodiscard]] std::optional<Json> measure(const RunOptions& options, const MeasureOptions& what);

// The keys that are about the lock, but for its name.
[[nodiscard]] const std::vector<std::string>& lock_keys();
// "stop" and "lock" are text, and the rest numbers. What a run did not measure is null.
[[nodiscard]] const std::vector<std::string>& result_keys();

}  // namespace smpscope
