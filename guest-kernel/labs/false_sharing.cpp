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

// Atomically, as statistics usually are, since any CPU might count an event.
void count_hit(auto& counters) { __atomic_fetch_add(&counters.hits, 1, __ATOMIC_RELAXED); }
void count_miss(auto& counters) { __atomic_fetch_add(&counters.misses, 1, __ATOMIC_RELAXED); }

// The mean time of one count. One that takes longer than any cache miss was interrupted, and is left out.
u32 time_of(const auto& count) {
    constexpr u32 events = 3000, longest_miss = 1000;
    u32 total = 0;
    u32 timed = 0;
    for (u32 i = 0; i < events; ++i) {
        const Cycles start = rdtsc();
        count();
        const Cycles time = rdtsc() - start;
        if (time > longest_miss) continue;
        total += static_cast<u32>(time);
        ++timed;
    }
    return timed == 0 ? longest_miss : total / timed;
}

bool slows_down(auto& counters) {
    counters = {};
    const auto hit = [&] { count_hit(counters); };
    const auto miss = [&] { count_miss(counters); };
    const u32 alone = time_of(hit);
    const u32 slow = alone * 5 / 4;
    u32 together = 0;
    // If one CPU is held up, the other counts alone. So a run without a slowdown is tried again.
    for (u32 tries = 0; tries < 3 && together <= slow; ++tries) {
        u32 times[2] = {};
        run_together("counter", 2, [&](u32 cpu) { times[cpu] = cpu == 0 ? time_of(hit) : time_of(miss); });
        together = (times[0] + times[1]) / 2;
    }
    say("hits is at 0x{:x} and misses at 0x{:x}\n", &counters.hits, &counters.misses);
    say("one CPU alone:       {} cycles a count\n", alone);
    say("two CPUs, one each:  {} cycles a count, {} times as long\n", together, ratio(together, alone));
    return together > slow;
}

}  // namespace

bool false_sharing_lab(Variant variant) {
    return variant == Variant::Broken ? slows_down(stats) : slows_down(padded_stats);
}
