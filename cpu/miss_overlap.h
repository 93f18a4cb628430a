// How much of a load's miss an out-of-order core would have hidden behind an earlier one.
//
// The model's core waits for each miss in turn. A real one runs ahead of a miss, and sends the later loads whose
// addresses it can work out. So a miss that could have been sent together with the one that leads it is charged only
// what would have been left of it. Its trip to the directory cannot be hidden, since the core has lived through that
// by the time it is served; what that costs too much is taken off the next miss.
#pragma once

#include <vector>

#include "cache/config.h"
#include "cache/events.h"
#include "cpu/config.h"
#include "cpu/decode/instruction.h"
#include "emu/ground/statistics.h"

namespace smpscope {

class MissOverlap {
public:
    // A load that the directory has just served, and the core as it was before that instruction.
    struct Miss {
        const Access& access;
        u64 value;
        const Instruction& insn;
        const Registers& regs;
        const CoreStatistics& counts;
    };

    MissOverlap(const CoreConfig& core, const CacheConfig& caches)
        : reach_(core.reorder_buffer), slots_(caches.miss_slots) {}

    Cycle hidden_cycles(const Miss& miss);
    // An instruction that no later load can pass.
    void barrier() { ++barriers_; }

    void transfer(auto& archive) {
        archive(barriers_, group_, sent_, first_instruction_, first_registers_, last_instruction_, last_stops_,
                last_value_, lag_);
        for (Site& site : sites_) archive(site.pc, site.address, site.stride, site.value);
    }

private:
    // The last miss of one instruction.
    struct Site {
        VirtAddr pc = 0;
        VirtAddr address = 0;
        i64 stride = 0;
        u64 value = 0;
    };

    [[nodiscard]] bool has_address_early(const Miss& miss, const Site& site) const;

    u64 reach_;
    std::size_t slots_;
    u64 barriers_ = 0;

    // The misses that were sent together, and the core as it was at the first of them.
    std::vector<LineAddr> group_;
    Cycle sent_ = 0;
    u64 first_instruction_ = 0;
    decltype(Registers::gpr) first_registers_{};

    // As they were at the last miss.
    u64 last_instruction_ = 0;
    u64 last_stops_ = 0;
    u64 last_value_ = 0;
    Cycle lag_ = 0;  // behind a core that hides trips too
    std::array<Site, 16> sites_{};
};

}  // namespace smpscope
