#include "emu/record/lock_tracker.h"

#include <algorithm>

namespace smpscope {
namespace {

// A guest whose markers do not pair up must not make the lists grow for ever.
constexpr std::size_t most_claims = 1024;

// Counts can run backwards when a thread that is not known as one changes CPUs.
u32 count_between(u64 before, u64 after) {
    return after < before ? 0 : static_cast<u32>(std::min<u64>(after - before, ~u32{0}));
}

}  // namespace

void LockTracker::complete(LockEvent& event, LockClass lock_class, const ThreadCounts& counts, u64 call) {
    if (event.lock >= locks_.size()) locks_.resize(event.lock + 1);
    Lock& lock = locks_[event.lock];
    const bool has_owner = lock_class != LockClass::Semaphore;

    // Each CPU's scheduler is a thread of its own.
    const u64 thread = event.thread != 0 ? event.thread : ~u64{event.cpu};
    Claim now{.owner = thread,
              .since = event.cycle,
              .counts = counts,
              .stack = event.stack,
              .cpu = event.cpu,
              .shared = event.shared};
    if (event.op == LockOp::Release) return end_hold(lock, event, now);

    if (call != 0) now.owner = call;
    if (event.op == LockOp::Wait) return begin_wait(lock, now);
    end_wait(lock, event, now, has_owner);
    now.owner = thread;
    if (event.op != LockOp::Acquired) return;
    // A profile misses a release that was inlined. That must not make every later wait contended.
    if (call != 0 && !event.shared) lock.holders.clear();
    begin_hold(lock, event, now, has_owner);
}

void LockTracker::begin_wait(Lock& lock, Claim claim) {
    claim.rivals_before = lock.rivals(claim.shared);
    claim.found_held =
        std::ranges::any_of(lock.holders, [&](const Claim& holder) { return !holder.shared || !claim.shared; });
    std::erase_if(lock.waiters, [&](const Claim& waiter) { return waiter.owner == claim.owner; });
    if (lock.waiters.size() == most_claims) lock.waiters.erase(lock.waiters.begin());
    lock.waiters.push_back(claim);
}

void LockTracker::end_wait(Lock& lock, LockEvent& event, const Claim& now, bool has_owner) {
    const auto wait = std::ranges::find(lock.waiters, now.owner, &Claim::owner);
    if (wait == lock.waiters.end()) return;
    measure(event, *wait, now);
    if (event.stack == 0) event.stack = wait->stack;
    event.contended = has_owner ? wait->found_held || lock.rivals(wait->shared) != wait->rivals_before
                                : now.counts.sleeps != wait->counts.sleeps;
    lock.waiters.erase(wait);
}

void LockTracker::begin_hold(Lock& lock, LockEvent& event, Claim claim, bool has_owner) {
    event.other = lock.last_releaser;
    ++lock.acquisitions;
    if (!event.shared) ++lock.exclusive_acquisitions;
    if (!has_owner) return;
    claim.shared = event.shared;
    claim.stack = event.stack;
    if (lock.holders.size() == most_claims) lock.holders.erase(lock.holders.begin());
    lock.holders.push_back(claim);
}

void LockTracker::end_hold(Lock& lock, LockEvent& event, const Claim& now) {
    lock.last_releaser = event.cpu;
    // A scheduler releases the lock that a thread took on the same CPU; a bug releases anybody's.
    auto hold = std::ranges::find(lock.holders, now.owner, &Claim::owner);
    if (hold == lock.holders.end()) hold = std::ranges::find(lock.holders, now.cpu, &Claim::cpu);
    if (hold == lock.holders.end()) hold = lock.holders.begin();
    if (hold == lock.holders.end()) return;

    // The counts of two threads cannot be compared.
    Claim start = *hold;
    if (start.owner != now.owner) start.counts = now.counts;
    measure(event, start, now);
    event.acquired_at = hold->stack;
    event.other = hold->cpu;
    lock.holders.erase(hold);
}

void LockTracker::measure(LockEvent& event, const Claim& start, const Claim& now) {
    event.duration = now.since - start.since;
    event.transactions = count_between(start.counts.transactions, now.counts.transactions);
    event.failed_atomics = count_between(start.counts.failed_atomics, now.counts.failed_atomics);
    event.shared = start.shared;
}

}  // namespace smpscope
