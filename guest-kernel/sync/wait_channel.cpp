#include "guest-kernel/sync/wait_channel.h"

#include "guest-kernel/proc/scheduler.h"

bool WaitChannel::wait(Spinlock& held, Killable killable, const void* key) {
    Process& self = current_process();
    Sleeper sleeper{{}, self, key};
    {
        // A waker needs `held` and then this lock, which stays held until we are off the CPU. So does kill(): it
        // either came before the test below, or will find us asleep.
        auto schedule = self.schedule.lock();
        if (killable == Killable::Yes && self.killed.load()) return false;
        sleepers_.push_back(sleeper);
        mark::sleep(key != nullptr ? key : this);
        held.unlock();
        schedule->killable = killable == Killable::Yes;
        scheduler::leave_cpu(schedule, ProcessState::Sleeping);
    }
    held.lock();  // not before now, as it comes ahead of the process's lock in the order
    if (!sleeper.woken) sleepers_.remove(sleeper);
    return sleeper.woken;
}

bool WaitChannel::wake(Sleeper& sleeper) {
    auto schedule = sleeper.process.schedule.lock();
    // A killed sleeper is awake but has yet to leave the queue. A wakeup spent on it would be lost to the others.
    if (schedule->state != ProcessState::Sleeping) return false;
    sleepers_.remove(sleeper);
    sleeper.woken = true;
    scheduler::make_runnable(sleeper.process, schedule);
    return true;
}

u32 WaitChannel::wake(u32 count, const void* key) {
    mark::wakeup(key != nullptr ? key : this);
    u32 woken = 0;
    for (Sleeper& sleeper : sleepers_) {
        if (woken == count) break;
        if (sleeper.key == key && wake(sleeper)) ++woken;
    }
    return woken;
}

WaitChannel::Sleeper* WaitChannel::most_urgent_sleeper() const {
    Sleeper* best = sleepers_.first();
    for (Sleeper& sleeper : sleepers_) {
        if (sleeper.process.priority.load() > best->process.priority.load()) best = &sleeper;
    }
    return best;
}

Process* WaitChannel::most_urgent() const { return sleepers_.empty() ? nullptr : &most_urgent_sleeper()->process; }

void WaitChannel::wake_most_urgent() {
    mark::wakeup(this);
    if (!sleepers_.empty()) wake(*most_urgent_sleeper());
}

namespace {

// Sleepers are hashed by channel, so that a wakeup need not look at every process.
struct alignas(cache_line) SleepBucket {
    Guarded<WaitChannel> sleepers{"sleepers"};
};

constexpr u32 sleep_bucket_bits = 5;
constinit SleepBucket sleep_buckets[1 << sleep_bucket_bits];

Guarded<WaitChannel>& sleepers_on(const void* channel) {
    constexpr u32 golden_ratio = 0x9e3779b9;
    return sleep_buckets[address_of(channel) * golden_ratio >> (32 - sleep_bucket_bits)].sleepers;
}

}  // namespace

bool sleep(const void* channel, Spinlock& held, Killable killable) {
    auto sleepers = sleepers_on(channel).lock();
    held.unlock();  // from here on it is the bucket's lock that holds wakeup() back
    const bool woken = sleepers->wait(sleepers, killable, channel);
    sleepers.unlock();
    held.lock();
    return woken;
}

void wakeup(const void* channel) { sleepers_on(channel).lock()->wake(WaitChannel::everyone, channel); }
