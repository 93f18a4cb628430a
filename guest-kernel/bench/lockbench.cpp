// A thread on each CPU takes one lock over and over, and adds to a counter under it.
#include "guest-kernel/bench/experiment.h"
#include "guest-kernel/bench/team.h"
#include "guest-kernel/sync/mutex.h"
#include "guest-kernel/sync/sleep_lock.h"

// The locks and the counter have a cache line each, so that reports can tell their traffic apart.
alignas(cache_line) constinit SpinlockOf<TestAndSet> tas_lock{"lockbench"};
alignas(cache_line) constinit SpinlockOf<TestAndTestAndSet> ttas_lock{"lockbench"};
alignas(cache_line) constinit SpinlockOf<CompareAndSwap> cas_lock{"lockbench"};
alignas(cache_line) constinit SpinlockOf<BoundedWaiting> bounded_lock{"lockbench"};
alignas(cache_line) constinit SpinlockOf<Ticket> ticket_lock{"lockbench"};
alignas(cache_line) constinit SpinlockOf<Mcs> mcs_lock{"lockbench"};
alignas(cache_line) constinit SpinlockOf<Peterson> peterson_lock{"lockbench"};
alignas(cache_line) constinit SleepLock sleep_lock{"lockbench"};
alignas(cache_line) constinit Mutex mutex_lock{"lockbench"};

struct alignas(cache_line) GuardedCounter {
    u32 value;
} guarded_counter;

namespace {

struct LockLoad {
    u32 cpus = 0;
    u32 hold = 0;
    u32 think = 100;
    u32 cycles = 1'000'000;
};

template <auto& lock>
u32 contend(const LockLoad load) {
    const Cycles deadline = rdtsc() + load.cycles;
    u32 acquisitions = 0;
    do {
        lock.lock();
        const u32 seen = guarded_counter.value;
        spin_for(load.hold);
        guarded_counter.value = seen + 1;
        lock.unlock();
        ++acquisitions;
        spin_for(load.think);
    } while (rdtsc() < deadline);
    return acquisitions;
}

struct LockKind {
    const char* name;
    u32 (*contend)(LockLoad);
    const char* description;
    u32 most_cpus = max_cpus;
};

constexpr LockKind lock_kinds[] = {
    {"tas", contend<tas_lock>, "test-and-set"},
    {"ttas", contend<ttas_lock>, "test-and-test-and-set"},
    {"cas", contend<cas_lock>, "compare-and-swap"},
    {"bounded", contend<bounded_lock>, "compare-and-swap with bounded waiting"},
    {"ticket", contend<ticket_lock>, "first come, first served"},
    {"mcs", contend<mcs_lock>, "a queue in which each CPU spins on its own line"},
    {"peterson", contend<peterson_lock>, "loads and stores only, for two CPUs", 2},
    {"sleep", contend<sleep_lock>, "a lock whose waiters sleep"},
    {"mutex", contend<mutex_lock>, "the same, with an owner and priorities"},
};

void print_shares(Span<const u32> counts, u32 total) {
    constexpr u32 per_row = 8;
    for (u32 cpu = 0; cpu < counts.size(); ++cpu) {
        if (cpu % per_row == 0) say("share of cpu {:2}-{:<2}", cpu, min(cpu + per_row, counts.size()) - 1);
        const bool row_ends = cpu % per_row == per_row - 1 || cpu == counts.size() - 1;
        say("{:6}%{}", percent(counts[cpu], total), row_ends ? "\n" : "");
    }
}

Outcome measure(const LockKind& kind, const LockLoad& load) {
    u32 counts[max_cpus] = {};
    guarded_counter.value = 0;
    const Cycles time = run_together("contender", load.cpus, [&](u32 cpu) { return counts[cpu] = kind.contend(load); });
    u32 total = 0;
    for (const u32 count : counts) total += count;

    say("lockbench {}: cpus={} hold={} think={}\n", kind.name, load.cpus, load.hold, load.think);
    say("{} acquisitions in {} cycles\nthroughput: {} per million cycles\n", total, time,
        u64{total} * 1'000'000 / time);
    print_shares({counts, load.cpus}, total);
    const bool right = guarded_counter.value == total;
    say("counter: {}, {}\n", guarded_counter.value, right ? "correct" : "WRONG: the lock has let two in");
    return right ? Outcome::Done : Outcome::Failed;
}

}  // namespace

Outcome lockbench(Words words) {
    const StringView name = words.next();
    const LockKind* chosen = nullptr;
    for (const LockKind& kind : lock_kinds) {
        if (name == kind.name) chosen = &kind;
    }
    LockLoad load{.cpus = min(cpu_count, chosen != nullptr ? chosen->most_cpus : max_cpus)};
    const Setting settings[] = {
        {"cpus", load.cpus, 1, load.cpus, "how many CPUs take part"},
        {"hold", load.hold, 0, 10'000'000, "cycles to keep the lock, beyond adding to the counter"},
        {"think", load.think, 0, 10'000'000, "cycles between a release and the next attempt"},
        {"cycles", load.cycles, 1, UINT32_MAX, "how long to run"},
    };
    if (chosen != nullptr) return words.apply(settings) ? measure(*chosen, load) : Outcome::BadUsage;

    say("usage: lockbench LOCK [SETTING=N]...\nlocks:\n");
    for (const LockKind& kind : lock_kinds) say("{:10}  {}\n", kind.name, kind.description);
    say("settings:\n");
    describe_settings(settings, say_text);
    return Outcome::BadUsage;
}
