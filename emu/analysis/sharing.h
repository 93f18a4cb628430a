// Follows one cache line from core to core, and judges each transfer: did the cores need each other's bytes?
//
// A transfer is true sharing if, before the core gives the line up again, it touches a byte that another core has
// written since, or writes a byte that the cores it invalidated had read. Otherwise only the line's size caused it.
// This follows Dubois et al.'s "essential misses": bytes stay owed to a core until one of its transfers proves true.
#pragma once

#include <vector>

#include "emu/trace/events.h"

namespace smpscope {

// How often CPUs used these bytes between getting the line and giving it up.
struct UsePattern {
    Touched touched;
    CpuSet cpus = 0;
    u64 count = 0;
};

// Transfers that were false sharing: a core wanted `used`, and lost the line over `disturbing`.
struct LineConflict {
    ByteMask used = 0;
    ByteMask disturbing = 0;
    u64 count = 0;
};

class SharedLine {
public:
    void on_release(const LineRelease& release);
    // For a transaction. It is a transfer if another core's use of the line caused it: the line was Modified there, or
    // copies had to be invalidated, or this core had lost its copy to a write.
    bool on_transaction(const AccessEvent& access);
    // Judges the transfers whose core still has the line, by the bytes known so far.
    void settle();

    [[nodiscard]] u64 true_transfers() const { return true_transfers_; }
    [[nodiscard]] u64 false_transfers() const { return false_transfers_; }
    [[nodiscard]] const std::vector<UsePattern>& uses() const { return uses_; }
    [[nodiscard]] const std::vector<LineConflict>& conflicts() const { return conflicts_; }

private:
    struct Holder {
        ByteMask owed = 0;    // written by others, and not yet the reason for a true transfer
        ByteMask fresh = 0;   // written by others since this core's last verdict
        ByteMask read = 0;    // by this core, since it last had no copy
        ByteMask robbed = 0;  // read by the cores that this one's writes have invalidated
        Touched asked;        // by the transfers that await a verdict
        u32 open_transfers = 0;
        bool has_ended = false;  // its last event was the end of what is looked at
        bool lost = false;       // its copy, to another core's write
        Cycle took_at = never;   // when it last invalidated another core's
    };

    Holder& holder(CpuId cpu);
    void close_tenure(Holder& core, CpuId cpu, Touched touched);

    CpuSet cpus_ = 0;
    std::vector<Holder> holders_;  // one for each of cpus_, in order
    ByteMask written_ = 0;
    u64 true_transfers_ = 0;
    u64 false_transfers_ = 0;
    std::vector<UsePattern> uses_;
    std::vector<LineConflict> conflicts_;
};

}  // namespace smpscope
