// What the rest of the processor sees of the x87, MMX, SSE and SSE2.
#pragma once

#include "cpu/code/op.h"

namespace smpscope::fpu {

// Finishes decoding a Mnemonic::Fpu, whose operands have been read as {Gv, Ev}, with or without an immediate.
// It may turn out to be Invalid, a LaterExtension, or a plain Mov.
void identify(Instruction& insn, bool operand_size_prefix);

// These answer null for other instructions.
Handler handler_for(const Instruction& insn);
QuickHandler quick_handler_for(const Instruction& insn);

struct Cost {
    Cycle cycles = 1;
    bool pipelined = true;     // otherwise it keeps the core to itself
    bool reads_target = true;  // otherwise it starts a new chain of dependences
    bool sets_flags = false;   // instead of its target
};
Cost cost_of(const Instruction& insn);

}  // namespace smpscope::fpu
