// Model-specific registers (Intel SDM 4). Those that the core does not have itself are the local APIC's.
#pragma once

#include "cpu/cpu.h"

namespace smpscope {

// Both raise #GP for a register that does not exist, or a value that it cannot take.
u64 read_msr(Cpu& cpu, u32 number);
void write_msr(Cpu& cpu, u32 number, u64 value);

inline u64 time_stamp(const Cpu& cpu) { return cpu.port.cycle() + cpu.regs.tsc_offset; }

}  // namespace smpscope
