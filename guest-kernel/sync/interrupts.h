// Turning interrupts off in a way that nests: they come back on when the last one who turned them off is done, and
// only if they were on to begin with.
#pragma once

#include "guest-kernel/arch/cpu.h"
#include "guest-kernel/arch/x86.h"

// Returns the CPU, which the caller cannot leave from now on.
[[gnu::always_inline]] inline Cpu& push_interrupts_off() {
    const bool were_on = x86::interrupts_on();
    if (were_on) x86::cli();
    Cpu& cpu = this_cpu();
    if (cpu.interrupt_depth++ == 0) cpu.interrupts_were_on = were_on;
    return cpu;
}

[[gnu::always_inline]] inline void pop_interrupts_off(Cpu& cpu) {
    if (--cpu.interrupt_depth == 0 && cpu.interrupts_were_on) x86::sti();
}

class [[nodiscard]] InterruptsOff : Pinned {
public:
    InterruptsOff() : cpu_(push_interrupts_off()) {}
    ~InterruptsOff() { pop_interrupts_off(cpu_); }

    [[nodiscard]] Cpu& cpu() const { return cpu_; }

private:
    Cpu& cpu_;
};
