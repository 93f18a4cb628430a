// What costs the time, in plain words. No busy cycle is in two findings.
#pragma once

#include "emu/analysis/overview.h"

namespace smpscope {

struct CostFinding {
    enum class Kind : u8 {
        Lock,
        FalseSharing,
        TrueSharing,
        Memory,
        Device,
        TwoHolders,
        Starvation,
        Polling,
        OtherLines,
        Caches,
        PageWalks,
        Atomics,
        Mispredictions,
    };

    Kind kind = Kind::Lock;
    std::string subject;   // a lock, a field or a function
    Cycle cycles = 0;      // busy ones
    std::string headline;  // like all names of the guest's, these may hold any bytes
    std::string detail;
    Cycle asleep = 0;  // the time that threads waited without a CPU, which is no part of the busy time
};

[[nodiscard]] std::string_view word_for(CostFinding::Kind kind);

struct FindingScope {
    Cycle length = 0;                   // of what was looked at
    bool only_locks_and_lines = false;  // the other figures are not narrowed by a filter of locks or data
};

// A lock with two holders, and then what costs at least 1% of the busy cycles, costliest first.
[[nodiscard]] std::vector<CostFinding> find_costs(const Catalog& catalog, const Overview& overview,
                                                  const FindingScope& scope = {});

// The findings about one lock. `own_line` is the stall for its cache line outside the waits, which they include.
[[nodiscard]] std::vector<CostFinding> lock_findings(const LockStats& lock, Cycle own_line, Cycle length);

}  // namespace smpscope
