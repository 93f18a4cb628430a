// Follows who waits for and who holds each lock, to put durations and contention into its events.
#pragma once

#include <vector>

#include "emu/trace/catalog.h"

namespace smpscope {

// What one thread has done so far, on whichever CPUs.
struct ThreadCounts {
    u64 transactions = 0;
    u64 failed_atomics = 0;
    u64 sleeps = 0;
};

class LockTracker {
public:
    // `event` comes with its cycle, CPU, thread, lock, stack and op, and a Wait with `shared`; this fills in the rest.
    // A wait is paired with its end by `call` if that is not 0, and otherwise by the thread.
    // An end without a stack gets that of its wait.
    void complete(LockEvent& event, LockClass lock_class, const ThreadCounts& counts, u64 call = 0);

private:
    // The start of a wait or of a hold.
    struct Claim {
        u64 owner = 0;
        Cycle since = 0;
        ThreadCounts counts;
        u64 rivals_before = 0;  // for a wait: Lock::rivals() at its start
        StackId stack = 0;
        CpuId cpu = 0;
        bool shared = false;
        bool found_held = false;
    };

    struct Lock {
        std::vector<Claim> waiters;
        std::vector<Claim> holders;  // several for readers, and for a lock that is broken
        u64 acquisitions = 0;
        u64 exclusive_acquisitions = 0;
        CpuId last_releaser = no_cpu;

        // The acquisitions so far that would have kept such a claim out.
        [[nodiscard]] u64 rivals(bool shared) const { return shared ? exclusive_acquisitions : acquisitions; }
    };

    static void begin_wait(Lock& lock, Claim claim);
    static void end_wait(Lock& lock, LockEvent& event, const Claim& now, bool has_owner);
    static void begin_hold(Lock& lock, LockEvent& event, Claim claim, bool has_owner);
    static void end_hold(Lock& lock, LockEvent& event, const Claim& now);
    static void measure(LockEvent& event, const Claim& start, const Claim& now);

    std::vector<Lock> locks_;  // by LockId
};

}  // namespace smpscope
