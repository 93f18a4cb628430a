// Runs one workload under many seeds, side by side, and sorts the failures by cause.
#pragma once

#include <functional>

#include "emu/base/json.h"
#include "emu/base/parallel.h"
#include "emu/config/run_options.h"

namespace smpscope {

struct ExplorePlan {
    RunOptions run;  // its seed is the first to try
    u64 seeds = 100;
    Shard shard{};
    u64 jobs = 0;  // 0 for one on each host core
    bool keep_going = false;
    std::vector<std::string> fail_on{};  // text on the console that makes a run a failure
};

struct SeedFailure {
    RunOptions run;  // replays it
    ExitStatus status = ExitStatus::Failed;
    std::string kind{};
    std::string cause{};
    std::string explanation{};
    std::string console{};  // its last lines
};

struct FailureGroup {
    SeedFailure first;
    std::vector<u64> seeds;
};

// It does not depend on the number of jobs.
struct Exploration {
    u64 runs = 0;
    Cycle max_cycles = never;
    std::vector<FailureGroup> groups;  // by their first seed

    [[nodiscard]] std::string to_text() const;
    [[nodiscard]] Json to_json() const;
};

// Seed 0 runs first, and unless the plan has a cycle limit, its length sets one. `progress` gets the share that is
// done, on the caller's thread. A stop signal ends the search with what it has.
[[nodiscard]] Exploration explore(const ExplorePlan& plan, const std::function<void(double)>& progress = {});

}  // namespace smpscope
