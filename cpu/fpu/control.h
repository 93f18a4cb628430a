// The control instructions: they set up, save and restore the registers, and compute nothing.
#pragma once

#include "cpu/fpu/rows.h"

namespace smpscope::fpu {

void wait(Cpu& cpu, const Instruction& insn);                // fwait
void ignore_obsolete(Cpu& cpu, const Instruction& insn);     // fneni, fndisi and fnsetpm
void initialize(Cpu& cpu, const Instruction& insn);          // fninit
void clear_exceptions(Cpu& cpu, const Instruction& insn);    // fnclex
void load_control_word(Cpu& cpu, const Instruction& insn);   // fldcw
void store_control_word(Cpu& cpu, const Instruction& insn);  // fnstcw
void store_status_word(Cpu& cpu, const Instruction& insn);   // fnstsw
void load_environment(Cpu& cpu, const Instruction& insn);    // fldenv
void store_environment(Cpu& cpu, const Instruction& insn);   // fnstenv
void restore_x87(Cpu& cpu, const Instruction& insn);         // frstor
void save_x87(Cpu& cpu, const Instruction& insn);            // fnsave
void restore_all(Cpu& cpu, const Instruction& insn);         // fxrstor
void save_all(Cpu& cpu, const Instruction& insn);            // fxsave
void load_mxcsr(Cpu& cpu, const Instruction& insn);          // ldmxcsr
void store_mxcsr(Cpu& cpu, const Instruction& insn);         // stmxcsr

// Two bits for each of R0 to R7: valid, zero, special or empty.
u16 tag_word(const FpuState& fpu);

}  // namespace smpscope::fpu
