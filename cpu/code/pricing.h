// What a block costs if all its loads hit the L1. Misses and mispredictions are added when they happen.
//
// An out-of-order core overlaps a block with the ones around it. What it cannot hide is the time to issue the
// instructions, the time for its loads and stores to pass their ports, and a chain that leads from a register back to
// the same register, since the next use has to wait for that. In a loop the same goes for a variable in memory. The
// price of the instructions so far is the largest of these; each instruction is charged what it adds.
#pragma once

#include <optional>

#include "cpu/config.h"
#include "cpu/decode/instruction.h"

namespace smpscope {

class Pricer {
public:
    Pricer(const CoreConfig& config, Cycle load_latency) : config_(config), load_latency_(load_latency) { restart(); }

    // The ticks of the block's next instruction: at least one.
    Tick add(const Instruction& insn);

private:
    static constexpr unsigned registers = 33;  // the general ones, the flags, and 16 for the x87, MMX or SSE
    static constexpr unsigned most_variables = 3;
    static constexpr unsigned tracked = registers + most_variables;
    using Chains = std::array<i32, tracked>;

    // A place in memory that the block names without having changed the registers of its address.
    struct Variable {
        u8 base, index, scale;
        u64 displacement;
        bool operator==(const Variable&) const = default;
    };

    void restart();
    std::optional<unsigned> track_variable(const Instruction& insn);
    [[nodiscard]] Cycle longest_chain_through_memory() const;
    [[nodiscard]] Chains longest_chains(u64 values, Cycle plus) const;

    const CoreConfig& config_;
    Cycle load_latency_;
    std::array<Chains, tracked> chains_{};  // [to][from]: cycles from a value at the block's start; negative for none
    std::array<Variable, most_variables> variables_{};
    unsigned variable_count_ = 0;
    u64 written_ = 0;  // registers
    u64 length_ = 0;   // bytes of code
    u64 slots_ = 0, loads_ = 0, stores_ = 0;
    bool can_fuse_ = false;  // the last instruction and a conditional jump would share a slot
    Cycle recurrence_ = 0;
    Tick charged_ = 0;
};

}  // namespace smpscope
