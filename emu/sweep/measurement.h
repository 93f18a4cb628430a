// Runs one point of a sweep, and analyses it as it runs. No trace is written.
#pragma once

#include <optional>
#include <string>

#include "emu/base/json.h"
#include "emu/config/run_options.h"

namespace smpscope {

struct MeasureOptions {
    std::string lock;    // a pattern; of the locks that match it, the most acquired is measured
    std::string metric;  // an extended regular expression for a number in the console's output
};

// The number that the first group of the last match holds, or else the match itself. Throws for a bad expression.
[[nodiscard]] std::optional<double> find_metric(const std::string& expression, const std::string& text);

// An object with the keys of result_keys(), "status", "message" and "replay"; nothing after Ctrl-C.
[[nodiscard]] std::optional<Json> measure(const RunOptions& options, const MeasureOptions& what);

// "stop" and "lock" are text, and the rest numbers. What a run did not measure is null.
[[nodiscard]] const std::vector<std::string>& result_keys();

}  // namespace smpscope
