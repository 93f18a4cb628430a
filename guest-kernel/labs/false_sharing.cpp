// One CPU counts hits and another counts misses. They share no data, but caches deal in lines of 64 bytes: with both
// counters in one line, each CPU's write takes the line away from the other.
#include "guest-kernel/labs/lab.h"

struct alignas(cache_line) Stats {
    u32 hits;
    u32 misses;
} stats;

struct PaddedStats {
    alignas(cache_line) u32 hits;
    alignas(cache_line) u32 misses;
} padded_stats;

namespace {

constexpr u32 events = 1000;

// Atomically, as statistics usually are, since any CPU might count an event.
void count_hits(auto& counters) {
    for (u32 i = 0; i < events; ++i) __atomic_fetch_add(&counters.hits, 1, __ATOMIC_RELAXED);
}

void count_misses(auto& counters) {
    for (u32 i = 0; i < events; ++i) __atomic_fetch_add(&counters.misses, 1, __ATOMIC_RELAXED);
}

// The best of a few tries, so that a tick or a stall in one of them does not count.
Cycles best_time(u32 cpus, const auto& count) {
    Cycles best = UINT64_MAX;
    for (u32 attempt = 0; attempt < 5; ++attempt) best = min(best, run_together("counter", cpus, count));
    return best;
}

bool slows_down(auto& counters) {
    counters = {};
    const auto count = [&](u32 cpu) { cpu == 0 ? count_hits(counters) : count_misses(counters); };
    const Cycles alone = best_time(1, count);
    const Cycles together = best_time(2, count);
    say("hits is at 0x{:x} and misses at 0x{:x}\n", &counters.hits, &counters.misses);
    say("one CPU alone:       {} cycles a count\n", ratio(alone, events));
    say("two CPUs, one each:  {} cycles a count, {} times as long\n", ratio(together, events), ratio(together, alone));
    return together > alone * 5 / 4;
}

}  // namespace

bool false_sharing_lab(Variant variant) {
    return variant == Variant::Broken ? slows_down(stats) : slows_down(padded_stats);
}
