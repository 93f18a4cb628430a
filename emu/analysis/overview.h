// The analyses that say what is slow, run side by side, and their costliest results in plain words.
#pragma once

#include "emu/analysis/activity.h"
#include "emu/analysis/functions.h"
#include "emu/analysis/line_names.h"
#include "emu/analysis/lines.h"
#include "emu/analysis/locks.h"
#include "emu/trace/selection.h"

namespace smpscope {

struct Overview {
    ActivityReport activity;
    LockReport locks;
    LineReport lines;
    FunctionReport functions;
};

class OverviewAnalysis final : public UniformSink<OverviewAnalysis> {
public:
    explicit OverviewAnalysis(const Catalog& catalog)
        : activity_(catalog), locks_(catalog), lines_(catalog), functions_(catalog) {}

    void take(const auto& event) {
        activity_.put(event);
        locks_.put(event);
        lines_.put(event);
        functions_.put(event);
    }

    [[nodiscard]] Overview report(std::size_t most_lines) const {
        return {activity_.report(), locks_.report(), lines_.report(most_lines), functions_.report()};
    }

private:
    ActivityAnalysis activity_;
    LockAnalysis locks_;
    LineAnalysis lines_;
    FunctionAnalysis functions_;
};

struct CostFinding {
    enum class Kind : u8 { Lock, FalseSharing, TrueSharing, Memory, Device };

    Kind kind = Kind::Lock;
    std::string subject;  // a lock, a field or a function
    Cycle cycles = 0;
    std::string headline;  // like all names of the guest's, these may hold any bytes
    std::string detail;
};

[[nodiscard]] std::string_view word_for(CostFinding::Kind kind);

// What costs at least 1% of the busy cycles, costliest first.
[[nodiscard]] std::vector<CostFinding> find_costs(const Catalog& catalog, const Overview& overview);

}  // namespace smpscope
