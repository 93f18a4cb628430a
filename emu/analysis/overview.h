// The analyses that say what is slow, run side by side.
#pragma once

#include "emu/analysis/activity.h"
#include "emu/analysis/functions.h"
#include "emu/analysis/lines.h"
#include "emu/analysis/locks.h"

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

}  // namespace smpscope
