// The first CPU's way into the kernel.
#include "guest-kernel/lib/atomic.h"
#include "guest-kernel/lib/format.h"

alignas(8192) u8 scheduler_stacks[8192];

extern "C" [[noreturn]] void kernel_main(u32 information) {
    mark::object(scheduler_stacks, information, "u8");
    format_to(
        [](StringView text) {
            for (const char c : text) asm volatile("outb %0, %w1" : : "a"(c), "d"(0x3f8));
        },
        "smpscope kernel, cycle {}\n", rdtsc());
    for (;;) asm volatile("outb %b0, $0xf4" : : "a"(0));
}
