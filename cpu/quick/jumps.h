// How a quick handler goes on in another block. `clock` already holds the cost of the jump.
#pragma once

#include "cpu/quick/operands.h"

namespace smpscope::quick {

inline void stop_before_fetch(Cpu& cpu, VirtAddr address, Clock clock) {
    cpu.regs.ip = address;
    stop(cpu, nullptr, clock);
}

// Whether the code filter has the line that the link was made to. If so, that counts as its fetch.
[[gnu::always_inline]] inline bool is_linked(Cpu& cpu, const Op* op, Clock clock) {
    const CodeFilter::Entry& entry = cpu.code_filter.in_slot(op->link_slot);
    if (entry.line_id != op->link_line) return false;
    entry.way->last_use = cpu.time_at(clock);
    return true;
}

[[gnu::always_inline]] inline void jump_direct(Cpu& cpu, Op* op, Clock clock) {
    if (clock >= 0) [[unlikely]] {
        return stop_before_fetch(cpu, op->address, clock);
    }
    if (!is_linked(cpu, op, clock)) [[unlikely]] {
        cpu.front_end.link_later(op);
        return stop_before_fetch(cpu, op->address, clock);
    }
    op->link->run(cpu, op->link, clock);
}

[[gnu::always_inline]] inline void jump_indirect(Cpu& cpu, VirtAddr address, Clock clock) {
    Op* block = clock < 0 ? cpu.code_filter.find(address, cpu.mode_key, cpu.time_at(clock)) : nullptr;
    if (!block) [[unlikely]] {
        return stop_before_fetch(cpu, address, clock);
    }
    block->run(cpu, block, clock);
}

[[gnu::always_inline]] inline Clock penalty(Cpu& cpu, bool mispredicted) {
    const u64 mask = -u64{mispredicted};  // no branch here: the host would mispredict it too
    cpu.statistics.mispredictions -= mask;
    return cpu.mispredict_cost & static_cast<Clock>(mask);
}

// A branch keeps its site for the predictor in `immediate`.
[[gnu::always_inline]] inline void branch(Cpu& cpu, Op* op, Clock clock, bool taken) {
    const auto site = static_cast<u32>(op->immediate);
    if (taken) return jump_direct(cpu, op, clock + op->cost + penalty(cpu, cpu.predictor.mispredicts(site, true)));
    proceed(cpu, op, clock + penalty(cpu, cpu.predictor.mispredicts(site, false)));
}

}  // namespace smpscope::quick
