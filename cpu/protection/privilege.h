// What the current privilege level may do with the flags and the ports.
#pragma once

#include "cpu/cpu.h"

namespace smpscope {

// The flags that popf and iret may change, at this operand size. Others keep their values without a fault.
u32 writable_flags(const Registers& regs, unsigned size);

// In virtual-8086 mode, instructions that could touch IF trap to the monitor unless IOPL is 3.
void require_iopl_in_virtual8086(Cpu& cpu);

void check_port_permission(Cpu& cpu, u16 port, unsigned size);

}  // namespace smpscope
