// Runs the built-in programs that need a whole PC, and reads what they print.
#pragma once

#include <string>
#include <vector>

#include "emu/config/run_options.h"

namespace smpscope::validate {

struct LitmusResult {
    std::string name;
    bool allowed = false;
    u64 seen = 0;

    [[nodiscard]] bool agrees() const { return allowed == (seen > 0); }
};

// Each test is tried `tries` times under each seed from 0 up to `seeds`, which is not included.
std::vector<LitmusResult> run_litmus_tests(RunOptions options, unsigned seeds, unsigned tries);

// Cycles, with handlers that do nothing. The first two count the way back too.
struct SystemCosts {
    double software_interrupt = 0;
    double fast_system_call = 0;
    double split_lock = 0;
    double device_read = 0;
    double device_write = 0;
    double ipi = 0;  // to the last CPU
};
SystemCosts measure_system_costs(const RunOptions& options);

}  // namespace smpscope::validate
