#include "emu/trace/lock_ledger.h"

#include <doctest/doctest.h>

using namespace smpscope;
using enum LockOp;

namespace {

// Each step takes ten cycles. Thread n runs on CPU n unless it is told otherwise.
struct TrackedLock {
    LockEvent step(u64 thread, LockOp op, bool shared = false, CpuId cpu = no_cpu) {
        LockEvent event{.cycle = now += 10,
                        .thread = thread,
                        .transactions = transactions,
                        .failed_atomics = failed_atomics,
                        .stack = static_cast<StackId>(now),
                        .cpu = cpu == no_cpu ? static_cast<CpuId>(thread) : cpu,
                        .op = op,
                        .shared = shared};
        ledger.complete(event);
        return event;
    }
    LockEvent take(u64 thread, bool shared = false) {
        step(thread, Wait, shared);
        return step(thread, Acquired);
    }

    void switch_to(u64 thread, u64 from, CpuId cpu) {
        ledger.follow(ThreadEvent{.cycle = now += 10, .thread = from, .subject = thread, .cpu = cpu});
    }

    Catalog catalog{.run = {},
                    .symbols = {},
                    .locks = {LockInfo{}},
                    .command_cycles = {},
                    .region = {},
                    .remarks = {},
                    .totals = {}};
    LockLedger ledger{catalog};
    u32 transactions = 0;
    u32 failed_atomics = 0;
    Cycle now = 0;
};

}  // namespace

TEST_CASE_FIXTURE(TrackedLock, "a wait is contended if the lock was held when it began") {
    CHECK_FALSE(take(1).contended);
    step(2, Wait);
    transactions = 5;
    failed_atomics = 3;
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
    catalog.locks[0].lock_class = LockClass::Semaphore;
    take(1);
    CHECK_FALSE(take(2).contended);
    step(3, Wait);
    ledger.follow(ThreadEvent{.cycle = now, .thread = 3, .cpu = 3, .op = ThreadOp::Sleep});
    CHECK(step(1, Release).other == no_cpu);
    CHECK(step(3, Acquired).contended);
}

TEST_CASE_FIXTURE(TrackedLock, "a wait that is given up or has not ended is a contended wait too") {
    take(1);
    step(2, Wait);
    step(3, Wait);
    const LockEvent given_up = step(2, Abandoned);
    CHECK((given_up.contended && given_up.duration == 20));
    const std::vector<LockEvent> open = ledger.unfinished_at(100);
    REQUIRE(open.size() == 2);
    CHECK((open[0].op == Abandoned && open[0].cpu == 3 && open[0].contended && open[0].duration == 60));
    CHECK((open[1].op == Release && open[1].cpu == 1 && open[1].duration == 80));
}

TEST_CASE_FIXTURE(TrackedLock,
                  "two holders count only when the first comes back, since its release may have gone unseen") {
    take(1);
    take(2);
    CHECK_FALSE(step(2, Release).overlapped);
    CHECK_FALSE(take(3).contended);
    CHECK_FALSE(step(3, Release).overlapped);
    CHECK(step(1, Release).overlapped);
}

TEST_CASE_FIXTURE(TrackedLock, "a wait knows its time without a CPU, and how often it was overtaken") {
    take(1);
    step(2, Wait);
    switch_to(0, 2, 2);
    step(1, Release);
    take(1);
    step(1, Release);
    switch_to(2, 0, 4);
    const LockEvent acquired = step(2, Acquired, false, 4);
    CHECK((acquired.duration == 70 && acquired.asleep == 50 && acquired.overtaken == 1));
}
