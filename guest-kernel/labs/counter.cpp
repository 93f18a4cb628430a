// `inc` on memory is one instruction but two accesses, a load and a store, and another CPU's can fall between them.
#include "guest-kernel/labs/lab.h"

alignas(cache_line) u32 plain_counter;
alignas(cache_line) constinit Atomic<u32> atomic_counter;

namespace {

void add_with_inc() { asm volatile("incl %0" : "+m"(plain_counter)); }

// Works for any update, not only addition, but may have to try again.
void add_with_cas() {
    for (u32 seen = atomic_counter.load(); !atomic_counter.compare_and_swap(seen, seen + 1);)
        seen = atomic_counter.load();
}

void add_with_xadd() {
    const u32 before = atomic_counter.fetch_add(1);
    asm volatile("" : : "r"(before));  // unless the old value is wanted, the compiler picks `lock add`
}

template <void (*add)()>
bool count_with(const char* name) {
    constexpr u32 rounds = 2000;
    constexpr u32 most_tries = 4;
    Cycles time = 0;
    // If one CPU is held up, the other may be done before it begins. Then the counts show nothing.
    for (u32 tries = 0; tries < most_tries; ++tries) {
        plain_counter = 0;
        atomic_counter.store(0);
        time = run_together("adder", 2, [](u32) {
            for (u32 round = 0; round < rounds; ++round) add();
        });
        if (plain_counter != 2 * rounds) break;
    }
    const bool lost = report_lost_updates(name, 2 * rounds, plain_counter + atomic_counter.load());
    say("  each took {} cycles\n", ratio(time, rounds));
    return lost;
}

}  // namespace

bool counter_lab(Variant variant) {
    if (variant == Variant::Broken) return count_with<add_with_inc>("inc");
    const bool by_cas = count_with<add_with_cas>("CAS loop");
    const bool by_xadd = count_with<add_with_xadd>("lock xadd");
    return by_cas || by_xadd;
}
