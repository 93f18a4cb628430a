// Works out the measured region, from the guest's markers or from the calls of the function that --region names.
#pragma once

#include "emu/record/accountant.h"
#include "emu/record/firing.h"

namespace smpscope {

class RegionTracker {
public:
    // With a function, the guest's own markers do not count.
    RegionTracker(std::deque<RegionEdge>& edges, Accountant& accountant, bool follows_function)
        : edges_(edges), accountant_(accountant), follows_function_(follows_function) {}

    // A RegionBegin or a RegionEnd.
    void note(const Firing& firing) {
        if (follows_function_ != (firing.call != 0)) return;
        const bool begins = firing.kind == MarkerKind::RegionBegin;
        if (follows_function_) {
            if (begins && edges_.empty()) add_edge(firing.cycle);
            if (!begins) accountant_.cut_provisionally_at(last_return_ = firing.cycle);
        } else if (begins) {
            if (threads_inside_++ == 0) add_edge(firing.cycle);
        } else if (threads_inside_ != 0) {
            operations_ += firing.arguments[0];
            if (--threads_inside_ == 0) add_edge(firing.cycle);
        }
    }

    // A program that died inside its region does not keep it open for the next one.
    void on_command(Cycle cycle) {
        if (std::exchange(threads_inside_, 0) == 0) return;
        operations_ = 0;
        add_edge(cycle);
    }

    void on_stop() {
        if (last_return_ != 0) edges_.push_back({last_return_});
    }

private:
    void add_edge(Cycle cycle) {
        edges_.push_back({cycle, std::exchange(operations_, 0)});
        accountant_.cut_at(cycle);
    }

    std::deque<RegionEdge>& edges_;
    Accountant& accountant_;
    bool follows_function_;
    u64 threads_inside_ = 0;
    u64 operations_ = 0;
    Cycle last_return_ = 0;
};

}  // namespace smpscope
