// Data and functions whose names are easy to get wrong, and a lock for profiles that are right and wrong.
#include "guest.h"

struct {
    unsigned ready : 1;
    unsigned char state, owner;
} ALONE task;

union {
    unsigned whole;
    unsigned short half[2];
} ALONE pair;

unsigned gate ALONE;
unsigned* volatile shared_counts;

// CPU 0 has its copies of these in `copies`, behind FS and GS.
__attribute__((used)) __thread unsigned errors[16];
__attribute__((section(".percpu"), used)) unsigned ticks[16];
unsigned copies[2][16] ALONE;

static void set_base(unsigned msr, const void* base) { __asm__ volatile("wrmsr" ::"c"(msr), "a"(base), "d"(0)); }

// It retries by a jump to its own first instruction, and enter() ends by jumping to it.
void take(unsigned* word), enter(unsigned* word), give(unsigned* word);
__asm__(
    ".text\n"
    "take: lock btsl $0, (%rdi); jc take.wait; ret\n"
    "take.wait: pause; testl $1, (%rdi); jnz take.wait; jmp take\n"
    "enter: jmp take\n"
    "give: movl $0, (%rdi); ret\n"
    "never_called: ret\n");

static inline __attribute__((always_inline)) void inlined_take(void) { take(&gate); }

// Its name sounds like that of a lock's code, and it releases the lock by a tail call.
__attribute__((noinline)) void lock_monitor(void) {
    enter(&gate);
    work(500);
    give(&gate);
}

__attribute__((noinline)) void count(unsigned cpu) {
    for (unsigned round = 0; round < ROUNDS; ++round, work(100)) {
        ADD(*(cpu % 2 == 0 ? &task.state : &task.owner), 1);
        ADD(pair.half[cpu % 2], 1);
        ADD(shared_counts[cpu], 1);
        ADD(copies[0][1], 1);
        ADD(copies[1][2], 1);
    }
}

void guest_main(unsigned cpu) {
    unsigned counts[CPUS] = {0};
    if (cpu == 0) {
        shared_counts = counts;
        set_base(0xc0000100, copies[1]);
        set_base(0xc0000101, copies[1]);
    }
    meet();
    count(cpu);
    for (unsigned round = 0; round < ROUNDS; ++round, work(100)) lock_monitor();
    inlined_take();
    give(&gate);
    meet();
    shared_counts = 0;
}
