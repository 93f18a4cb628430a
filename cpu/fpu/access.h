// When an instruction may use the x87, MMX or SSE (Intel SDM 3A, tables 2-2, 12-1 and 13-1), and how it reaches
// operands in memory that are wider than an integer.
#pragma once

#include "cpu/cpu.h"
#include "cpu/fpu/rows.h"

namespace smpscope::fpu {

// For the x87 instructions that do not wait, and for fxsave and fxrstor.
inline void require_fpu(Cpu& cpu) {
    if (cpu.regs.cr0 & cr0::EM) cpu.raise(Vector::NoMath, "CR0.EM says that there is no FPU to use");
    if (cpu.regs.cr0 & cr0::TS) cpu.raise(Vector::NoMath, "the task has switched since the FPU was used");
}

[[noreturn]] void raise_pending_exception(Cpu& cpu);

inline void wait_for_x87(Cpu& cpu) {
    if (cpu.regs.fpu.has_pending_exception()) raise_pending_exception(cpu);
}

inline void require_x87(Cpu& cpu) {
    require_fpu(cpu);
    wait_for_x87(cpu);
}

inline void require_mmx(Cpu& cpu) {
    if (cpu.regs.cr0 & cr0::EM) cpu.raise_ud("MMX needs CR0.EM to be clear");
    require_x87(cpu);
}

inline void require_sse(Cpu& cpu) {
    if (cpu.regs.cr0 & cr0::EM) cpu.raise_ud("SSE needs CR0.EM to be clear");
    if (!(cpu.regs.cr4 & cr4::OSFXSR)) cpu.raise_ud("SSE needs CR4.OSFXSR to be set");
    require_fpu(cpu);
}

// Whether none of the above would fault, but for CR4.OSFXSR.
inline bool is_ready(const Registers& regs) {
    return (regs.cr0 & (cr0::EM | cr0::TS)) == 0 && !regs.fpu.has_pending_exception();
}

// The highest-ranking of the exceptions, in words.
const char* describe(unsigned exceptions);

// The memory operand, of any size. It has to be aligned if its row says so, or if alignment checking is on.
void load_operand(Cpu& cpu, const Instruction& insn, void* bytes, unsigned size);
void store_operand(Cpu& cpu, const Instruction& insn, const void* bytes, unsigned size);

}  // namespace smpscope::fpu
