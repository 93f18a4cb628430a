// Finds the handler of an instruction. Each family of instructions has a file, and answers null for the others.
#pragma once

#include "cpu/code/op.h"

namespace smpscope {

// What each step of a repeated string instruction costs.
inline constexpr Tick string_step_ticks = 2 * ticks_per_cycle;

Handler handler_for(const Instruction& insn);

Handler arithmetic_handler(const Instruction& insn);
Handler bit_handler(const Instruction& insn);
Handler move_handler(const Instruction& insn);
Handler stack_handler(const Instruction& insn);
Handler flag_handler(const Instruction& insn);
Handler branch_handler(const Instruction& insn);
Handler string_handler(const Instruction& insn);
Handler segment_handler(const Instruction& insn);
Handler far_transfer_handler(const Instruction& insn);
Handler system_handler(const Instruction& insn);
Handler control_register_handler(const Instruction& insn);

// Calls `choose` with a zero of the unsigned type that has `size` bytes.
template <class Choose>
auto by_width(unsigned size, Choose choose) {
    switch (size) {
    case 1: return choose(u8{});
    case 2: return choose(u16{});
    case 4: return choose(u32{});
    default: return choose(u64{});
    }
}

}  // namespace smpscope
