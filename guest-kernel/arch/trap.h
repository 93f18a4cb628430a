// Exceptions, interrupts and system calls all arrive at trap().
#pragma once

#include "guest-kernel/arch/constants.h"
#include "guest-kernel/lib/atomic.h"

enum class Vector : u8 {
    PageFault = 14,
    Timer = 0x30,
    Console = 0x34,
    Disk = 0x3e,
    Experiment = 0xe0,
    Reschedule = 0xf0,
    FlushTlb = 0xf1,
    Spurious = 0xff,
};

// The interrupted code's registers, as they lie on the kernel stack.
struct TrapFrame {
    u32 edi, esi, ebp, unused, ebx, edx, ecx, eax;  // from pushal
    u32 vector, error_code;
    u32 eip, cs, eflags;
    u32 esp, ss;  // only if it came from user mode

    [[nodiscard]] bool from_user() const { return (cs & 3) != 0; }
    static TrapFrame for_user(u32 entry, u32 stack);
};

// Continues with the registers of the frame, which lies on the current stack.
extern "C" [[noreturn]] void resume(const TrapFrame& frame);

// What Vector::Experiment calls, for labs that need an interrupt handler.
extern Atomic<void (*)()> experiment_handler;
