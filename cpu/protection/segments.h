// The checks on loading a segment register. Each function returns what the register would hold, or raises a fault.
#pragma once

#include "cpu/memory/stack.h"
#include "cpu/protection/descriptor.h"

namespace smpscope {

// Real mode changes only the base, which is why a 4 GiB limit survives a return from protected mode.
Segment real_segment(Segment previous, u16 selector);
Segment virtual8086_segment(u16 selector);
Segment null_segment(u16 selector);

// For DS, ES, FS and GS. A task switch raises #TS where an instruction raises #GP.
Segment data_segment(Cpu& cpu, u16 selector, Vector vector);
Segment stack_segment(Cpu& cpu, u16 selector, unsigned cpl, bool for_64, Vector vector);
// The code segment that a gate names. Its selector's RPL is the ring that the code will run in.
Segment code_segment_behind(Cpu& cpu, const Descriptor& gate, bool may_go_inwards);
// The one that a return or a task switch names, which may be in any ring from `innermost` outwards.
Segment code_segment_at_rpl(Cpu& cpu, u16 selector, unsigned innermost, Vector vector);
void require_code(Cpu& cpu, const Descriptor& descriptor, Vector vector);

// The stack that the TSS gives an inner ring.
StackAccess inner_stack(Cpu& cpu, unsigned ring);

// Going to other code has two steps, so that an instruction can do what may fault between them.
void check_code_target(Cpu& cpu, const Segment& code, u64 ip);
void enter_code(Cpu& cpu, const Segment& code, u64 ip);

}  // namespace smpscope
