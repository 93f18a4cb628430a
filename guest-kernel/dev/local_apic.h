// Each CPU's interrupt controller, with its timer. Intel manual, volume 3, "Advanced Programmable Interrupt
// Controller".
#pragma once

#include "guest-kernel/arch/trap.h"
#include "guest-kernel/boot/hardware.h"

namespace local_apic {

enum class TimerMode : u32 { OneShot = 0, Periodic = 1 << 17 };

void locate(const Hardware& hardware);
void enable();

void end_of_interrupt();
void set_timer_mode(TimerMode mode);
void start_timer(u32 count);

// CPUs go by their index in `cpus`.
void send(u32 cpu, Vector vector);
// Has the CPU start in real mode at `address`, the start of a page below 1 MB.
void start_cpu(u32 cpu, u32 address);

}  // namespace local_apic
