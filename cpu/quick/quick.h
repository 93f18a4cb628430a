// The quick handlers: the common forms of the common instructions in flat code, when nothing can fault.
//
// They are only a short cut. Each does exactly what the instruction's plain handler would, a stall included, or does
// nothing and leaves it to that; --lockstep runs none of them, and so checks them all.
#pragma once

#include "cpu/code/op.h"

namespace smpscope {

// Everything but the cost.
Op make_op(Decoded& decoded);
// Gives `first` a handler that does `second` too, if there is one.
void fuse(Op& first, const Instruction& first_insn, const Op& second, const Instruction& second_insn);

// Each family fills in the fields of `op` that its handler reads, or answers null.
QuickHandler quick_arithmetic(const Instruction& insn);
QuickHandler quick_compare_and_jump(const Instruction& insn, Condition jump);
QuickHandler quick_move(const Instruction& insn, Op& op);
QuickHandler quick_high_byte(const Instruction& insn);
QuickHandler quick_atomic(const Instruction& insn);
QuickHandler quick_string(const Instruction& insn, CodeSize code_size);
QuickHandler quick_control(const Decoded& decoded, Op& op);

}  // namespace smpscope
