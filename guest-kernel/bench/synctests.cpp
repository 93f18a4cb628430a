// Tests of the sleeping primitives, which programs cannot reach. usertests runs them. They assume nothing about
// timing: where the order of events matters, a thread waits until it sees the other asleep.
#include "guest-kernel/bench/experiment.h"
#include "guest-kernel/bench/team.h"
#include "guest-kernel/dev/timer.h"
#include "guest-kernel/proc/scheduler.h"
#include "guest-kernel/sync/condition.h"
#include "guest-kernel/sync/read_write_lock.h"
#include "guest-kernel/sync/semaphore.h"
#include "guest-kernel/sync/sleep_lock.h"

namespace {

constexpr u32 test_threads = 4;
constexpr u32 test_rounds = 10;

void run_threads(const auto& body) {
    Team team;
    for (u32 i = 0; i < test_threads; ++i) team.add("synctest", i % cpu_count, body);
    team.run();
}

// Gives the others every chance to get in, on this CPU or another.
void linger() {
    spin_for(300);
    scheduler::yield();
}

// Counts the threads that are inside something, and keeps the highest count.
class Occupancy {
public:
    void visit() {
        const u32 now = inside_.fetch_add(1) + 1;
        for (u32 most = most_.load(); most < now && !most_.compare_and_swap(most, now);) most = most_.load();
        linger();
        inside_.fetch_sub(1);
    }
    [[nodiscard]] u32 inside() const { return inside_.load(); }
    [[nodiscard]] u32 most() const { return most_.load(); }

private:
    Atomic<u32> inside_;
    Atomic<u32> most_;
};

// A thread that announces itself and then goes to sleep on what is being tested.
class Watched {
public:
    void announce() { process_.exchange(&current_process()); }
    [[nodiscard]] Process& once_asleep() {
        for (;; scheduler::yield()) {
            Process* process = process_.load();
            if (process != nullptr && process->schedule.lock()->state == ProcessState::Sleeping) return *process;
        }
    }
    void await_sleep() { static_cast<void>(once_asleep()); }

private:
    Atomic<Process*> process_;
};

template <typename Lock>
bool excludes() {
    Guarded<u32, Lock> counter{"synctest"};
    run_threads([&](u32) {
        for (u32 round = 0; round < test_rounds; ++round) {
            auto held = counter.lock();
            const u32 seen = *held;
            linger();
            *held = seen + 1;
        }
    });
    return *counter.lock() == test_threads * test_rounds;
}

bool semaphore_admits_its_count() {
    Semaphore places("synctest", 2);
    places.down();
    places.down();  // both units are there
    places.up();
    places.up();
    Occupancy room;
    run_threads([&](u32) {
        for (u32 round = 0; round < test_rounds; ++round) {
            places.down();
            room.visit();
            places.up();
        }
    });
    return room.most() <= 2;
}

bool binary_semaphore_counts_to_one() {
    BinarySemaphore signal("synctest", false);
    signal.up();
    signal.up();
    Watched taker;
    Atomic<u32> passed;
    bool blocked_at_second = false;
    run_threads([&](u32 index) {
        if (index == 0) {
            taker.announce();
            signal.down();
            passed.fetch_add(1);
            signal.down();
            passed.fetch_add(1);
            while (passed.load() != 3) timer::sleep_for(1);  // so the other sees it asleep even if it got through
        } else if (index == 1) {
            taker.await_sleep();
            blocked_at_second = passed.load() == 1;
            signal.up();
            passed.fetch_add(1);
        }
    });
    return blocked_at_second;
}

bool condition_signals_and_broadcasts() {
    struct Gate {
        u32 waiting = 0;
        u32 passed = 0;
        bool open = false;
    };
    Guarded<Gate, Mutex> gate{"synctest"};
    ConditionVariable arrived;
    ConditionVariable opened;
    run_threads([&](u32 index) {
        auto held = gate.lock();
        if (index == 0) {
            while (held->waiting < test_threads - 1) arrived.wait(held);
            held->open = true;
            return opened.broadcast();
        }
        ++held->waiting;
        arrived.signal();
        while (!held->open) opened.wait(held);
        ++held->passed;
    });
    return gate.lock()->passed == test_threads - 1;
}

bool monitor_takes_turns() {
    Monitor<u32> turn("synctest");
    bool in_order = true;
    run_threads([&](u32 index) {
        for (u32 round = 0; round < test_rounds; ++round) {
            turn.when([&](u32 now) { return now % test_threads == index; },
                      [&](u32& now) { in_order = now++ == round * test_threads + index && in_order; });
        }
    });
    turn.enter([&](u32 now) { in_order = in_order && now == test_threads * test_rounds; });
    return in_order;
}

bool readers_share_and_writers_exclude() {
    ReadWriteLock lock("synctest");
    Occupancy readers;
    Occupancy writers;
    Atomic<u32> overlaps;
    Atomic<u32> sharing;
    run_threads([&](u32 index) {
        {
            // This ends only if all can hold the lock at once.
            const SharedGuard held(lock);
            sharing.fetch_add(1);
            while (sharing.load() < test_threads) scheduler::yield();
        }
        for (u32 round = 0; round < test_rounds; ++round) {
            if ((index + round) % 3 == 0) {
                const Guard held(lock);
                writers.visit();
                overlaps.fetch_add(readers.inside());
            } else {
                const SharedGuard held(lock);
                readers.visit();
                overlaps.fetch_add(writers.inside());
            }
        }
    });
    return overlaps.load() == 0 && writers.most() == 1;
}

// Thread 2 waits for `outer`, whose owner waits for `inner`, which thread 0 has.
bool priority_passes_along_a_chain() {
    constexpr u32 high = default_priority + 2;
    Mutex inner("synctest inner", Inheritance::On);
    Mutex outer("synctest outer", Inheritance::On);
    Semaphore go("synctest", 0);
    Watched watched[3];
    u32 while_held = 0;
    u32 afterwards = 0;
    run_threads([&](u32 index) {
        if (index > 0) watched[index - 1].await_sleep();
        if (index == 3) return go.up();
        watched[index].announce();
        if (index == 0) {
            inner.lock();
            go.down();
            while_held = current_process().priority.load();
            inner.unlock();
            afterwards = current_process().priority.load();
            return;
        }
        if (index == 2) Mutex::set_base_priority(current_process(), high);
        const Guard first(outer);
        const Guard second(inner);
    });
    return while_held == high && afterwards == default_priority;
}

bool channel_wakes_in_order_of_arrival() {
    struct Line {
        WaitChannel channel;
        u32 order = 0;
    };
    Guarded<Line> line{"synctest"};
    Semaphore woken("synctest", 0);
    Watched watched[test_threads];
    u32 wakeups = 0;
    run_threads([&](u32 index) {
        if (index > 0) watched[index - 1].await_sleep();
        if (index < test_threads - 1) {
            watched[index].announce();
            auto held = line.lock();
            held->channel.wait(held);
            held->order = held->order * 10 + index + 1;
            return woken.up();
        }
        for (; line.lock()->channel.wake_one() == 1; ++wakeups) woken.down();
    });
    return wakeups == 3 && line.lock()->order == 123;
}

struct SyncTest {
    const char* name;
    bool (*passes)();
};

constexpr SyncTest sync_tests[] = {
    {"a sleep lock excludes", excludes<SleepLock>},
    {"a mutex excludes", excludes<Mutex>},
    {"a semaphore admits its count", semaphore_admits_its_count},
    {"a binary semaphore counts to one", binary_semaphore_counts_to_one},
    {"a condition signals and broadcasts", condition_signals_and_broadcasts},
    {"a monitor takes turns", monitor_takes_turns},
    {"readers share and writers exclude", readers_share_and_writers_exclude},
    {"priority passes along a chain", priority_passes_along_a_chain},
    {"a channel wakes in order of arrival", channel_wakes_in_order_of_arrival},
};

// Each of these breaks a rule, and must end in a panic.
void commit_mistake(StringView mistake) {
    Spinlock spinlock("misused");
    Mutex mutex("misused");
    if (mistake == "relock") {
        spinlock.lock();
        spinlock.lock();
    } else if (mistake == "unlock") {
        spinlock.unlock();
    } else if (mistake == "sleep") {
        spinlock.lock();
        timer::sleep_for(1);
    } else if (mistake == "wrong-owner") {
        mutex.lock();
        run_together("synctest", 1, [&](u32) { mutex.unlock(); });
    }
}

}  // namespace

Outcome synctests(Words words) {
    if (const StringView mistake = words.next(); !mistake.empty()) {
        commit_mistake(mistake);
        say("usage: synctests [relock|unlock|sleep|wrong-owner]\n");
        return Outcome::BadUsage;
    }
    Outcome outcome = Outcome::Done;
    for (const SyncTest& test : sync_tests) {
        if (test.passes()) continue;
        say("not so: {}\n", test.name);
        outcome = Outcome::Failed;
    }
    return outcome;
}
