#include "cpu/miss_overlap.h"

#include <algorithm>

#include "emu/ground/digest.h"

namespace smpscope {

// Dependences are not followed through the code, which would slow every instruction down. They are judged by values:
// an address is known early if its registers are as they were at the leading miss, or if it goes on in equal steps,
// as that of an array does. It is not if a register holds what a miss has just loaded.
bool MissOverlap::has_address_early(const Miss& miss, const Site& site) const {
    const bool has_missed_before = site.pc == miss.access.pc;
    bool unchanged = true;
    for (const u8 gpr : {miss.insn.base, miss.insn.index}) {
        if (gpr == no_register) continue;
        const u64 value = miss.regs.gpr[gpr];
        if (value == last_value_) return false;
        if (value == first_registers_[gpr]) continue;
        if (has_missed_before && value == site.value) return false;
        unchanged = false;
    }
    // Only the first element of each line misses, so equal steps can differ by up to a line.
    const auto wobble = static_cast<i64>(miss.access.address - site.address - static_cast<u64>(site.stride));
    return unchanged || (has_missed_before && wobble > -i64{line_size} && wobble < i64{line_size});
}

Cycle MissOverlap::hidden_cycles(const Miss& miss) {
    const auto& [access, value, insn, regs, counts] = miss;
    const LineAddr line = line_of(access.physical);
    Site& site = sites_[(access.pc * golden_ratio >> 32) % sites_.size()];

    // A line that others are fighting over, or that was here a moment ago, could not have been had any sooner.
    const u64 stops = barriers_ + counts.mispredictions + counts.atomics;
    const bool runs_on = stops == last_stops_ && counts.instructions - last_instruction_ < reach_ &&
                         access.queued == 0 && std::ranges::find(group_, line) == group_.end();
    const Cycle reached = access.issued - (runs_on ? std::min(lag_, access.issued) : 0);
    const bool follows = runs_on && !group_.empty() && group_.size() < slots_ &&
                         counts.instructions - first_instruction_ < reach_ && has_address_early(miss, site);
    if (!follows) {
        group_.clear();
        sent_ = reached;
        first_instruction_ = counts.instructions;
        first_registers_ = regs.gpr;
    }
    group_.push_back(line);

    const Cycle ideal = std::max(sent_ + access.latency, reached);
    const Cycle arrival = access.issued + access.latency;
    const Cycle ready = std::clamp(ideal, std::min(access.cycle, arrival), arrival);
    lag_ = std::min<Cycle>(ready - std::min(ideal, ready), access.latency);
    last_instruction_ = counts.instructions;
    last_stops_ = stops;
    last_value_ = value;
    site = {access.pc, access.address, static_cast<i64>(access.address - site.address), value};
    return arrival - ready;
}

}  // namespace smpscope
