// Programs that run on the bare machine, without the kernel: flat protected mode on every CPU, no paging and no
// interrupts. They time the hardware itself, here and on other emulators.
#pragma once

#include "guest-kernel/lib/atomic.h"
#include "guest-kernel/lib/format.h"

// Each program defines this. Every CPU calls it, and the run ends when all have returned.
void guest_main(u32 cpu);

u32 cpu_count();
// Of the kernel command line.
StringView command_line();
// Waits, spinning, for all CPUs.
void meet();
// Ends the run at once, as a failure.
[[noreturn]] void fail(StringView reason);

void write_console(StringView text);

template <typename... Arguments>
void print(StringView pattern, const Arguments&... arguments) {
    format_to(write_console, pattern, arguments...);
}
