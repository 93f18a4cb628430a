// What a block costs if all its loads hit the L1. Misses and mispredictions are added when they happen.
//
// An out-of-order core overlaps a block with the ones around it. What it cannot hide is the time to issue the
// instructions, and a chain that leads from a register back to the same register, since the next use has to wait for
// that. The price of the instructions so far is the larger of the two; each instruction is charged what it adds.
#pragma once

#include "cpu/config.h"
#include "cpu/decode/instruction.h"

namespace smpscope {

class Pricer {
public:
    Pricer(const CoreConfig& config, Cycle load_latency) : config_(config), load_latency_(load_latency) { restart(); }

    // The ticks of the block's next instruction: at least one.
    Tick add(const Instruction& insn);

private:
    static constexpr unsigned tracked = 33;  // the general registers, the flags, and 16 for the x87, MMX or SSE
    using Chains = std::array<i32, tracked>;

    void restart();
    [[nodiscard]] Chains longest_chains(u64 registers, Cycle plus) const;

    const CoreConfig& config_;
    Cycle load_latency_;
    std::array<Chains, tracked> chains_{};  // [to][from]: cycles from a value at the block's start; negative for none
    u64 slots_ = 0;
    Cycle recurrence_ = 0;
    Tick charged_ = 0;
};

}  // namespace smpscope
