// Peterson's lock is correct if every CPU sees all memory accesses in one order, and x86 does not promise that. Each
// CPU's store to `wants` can still be in its store buffer when it loads the other's, so both read false and go in.
//
// For that both loads have to hit the cache while both stores miss it. So each CPU here politely waits until the lock
// looks free before it tries, which leaves both with a shared copy of the flags.
#include "guest-kernel/labs/lab.h"

struct alignas(cache_line) PetersonFlags {
    Atomic<bool> wants[2];
    Atomic<u32> turn;
};

constinit PetersonFlags peterson;
alignas(cache_line) u32 peterson_balance;

namespace {

void enter(u32 self, Variant variant) {
    const u32 other = 1 - self;
    mark::lock_wait(&peterson);
    peterson.wants[self].store(true);
    peterson.turn.store(other);
    if (variant == Variant::Fixed) memory_fence();
    while (peterson.wants[other].load() && peterson.turn.load() == other) pause();
    mark::lock_acquired(&peterson);
}

void leave(u32 self) {
    mark::lock_release(&peterson);
    peterson.wants[self].store(false);
}

}  // namespace

bool peterson_lab(Variant variant) {
    constexpr u32 rounds = 1000;
    peterson_balance = 0;
    run_together("depositor", 2, [variant](u32 cpu) {
        UnevenWork work(cpu);
        for (u32 round = 0; round < rounds; ++round) {
            work.up_to(1000);
            while (peterson.wants[1 - cpu].load()) pause();
            work.up_to(300);
            enter(cpu, variant);
            const u32 seen = peterson_balance;
            spin_for(300);
            peterson_balance = seen + 1;
            leave(cpu);
        }
    });
    return report_lost_updates("under the lock", 2 * rounds, peterson_balance);
}
