#include "emu/record/lock_tracker.h"

#include <doctest/doctest.h>

using namespace smpscope;
using enum LockOp;

namespace {

// Each step takes ten cycles. Thread n runs on CPU n unless it is told otherwise.
struct TrackedLock {
    LockEvent step(u64 thread, LockOp op, bool shared = false, CpuId cpu = no_cpu) {
        LockEvent event{.cycle = now += 10,
                        .thread = thread,
                        .stack = static_cast<StackId>(now),
                        .cpu = cpu == no_cpu ? static_cast<CpuId>(thread) : cpu,
                        .op = op,
                        .shared = shared};
        tracker.complete(event, lock_class, counts);
        return event;
    }
    LockEvent take(u64 thread, bool shared = false) {
        step(thread, Wait, shared);
        return step(thread, Acquired);
    }

    LockTracker tracker;
    LockClass lock_class = LockClass::Spin;
    ThreadCounts counts;
    Cycle now = 0;
};

}  // namespace

TEST_CASE_FIXTURE(TrackedLock, "a wait is contended if the lock was held when it began") {
    CHECK_FALSE(take(1).contended);
    step(2, Wait);
    counts = {5, 3, 0};
    const LockEvent release = step(1, Release);
    CHECK((release.duration == 20 && release.acquired_at == 20 && release.other == 1));
    const LockEvent acquired = step(2, Acquired);
    CHECK((acquired.contended && acquired.duration == 20 && acquired.other == 1));
    CHECK((acquired.transactions == 5 && acquired.failed_atomics == 3));
}

TEST_CASE_FIXTURE(TrackedLock, "a wait is contended if another came and went during it") {
    step(1, Wait);
    take(2);
    step(2, Release);
    CHECK(step(1, Acquired).contended);
}

TEST_CASE_FIXTURE(TrackedLock, "readers do not contend with each other, but with a writer") {
    take(1, true);
    CHECK_FALSE(take(2, true).contended);
    step(3, Wait);
    CHECK(step(1, Release).duration == 40);
    CHECK(step(2, Release).shared);
    CHECK(step(3, Acquired).contended);
    step(1, Wait, true);
    CHECK(step(1, Abandoned).contended);
}

TEST_CASE_FIXTURE(TrackedLock, "a sleeper may wake on another CPU, and a scheduler may release its thread's lock") {
    step(1, Wait);
    CHECK(step(1, Acquired, false, 5).duration == 10);
    const LockEvent release = step(0, Release, false, 5);
    CHECK((release.duration == 10 && release.other == 5));
    CHECK(step(1, Release).other == no_cpu);
}

TEST_CASE_FIXTURE(TrackedLock, "a semaphore has no holder, and is contended if its waiter slept") {
    lock_class = LockClass::Semaphore;
    take(1);
    CHECK_FALSE(take(2).contended);
    step(3, Wait);
    ++counts.sleeps;
    CHECK(step(1, Release).other == no_cpu);
    CHECK(step(3, Acquired).contended);
}
