// A lock that is tested with one instruction and set with the next. Between the two, the other CPU can find it free
// as well. xchg does both in one step that nothing can come between.
#include "guest-kernel/labs/lab.h"

alignas(cache_line) constinit Atomic<u32> naive_lock;
alignas(cache_line) u32 naive_balance;

namespace {

void test_then_set() {
    while (naive_lock.load() != 0) pause();
    naive_lock.store(1);
}

void test_and_set() {
    while (naive_lock.exchange(1) != 0) pause();
}

}  // namespace

bool naive_lock_lab(Variant variant) {
    constexpr u32 rounds = 300;
    naive_balance = 0;
    run_together("depositor", 2, [variant](u32 cpu) {
        UnevenWork work(cpu);
        for (u32 round = 0; round < rounds; ++round) {
            mark::lock_wait(&naive_lock);
            variant == Variant::Broken ? test_then_set() : test_and_set();
            mark::lock_acquired(&naive_lock);

            const u32 seen = naive_balance;
            work.up_to(200);
            naive_balance = seen + 1;

            mark::lock_release(&naive_lock);
            naive_lock.store(0);
            work.up_to(1000);
        }
    });
    return report_lost_updates("under the lock", 2 * rounds, naive_balance);
}
