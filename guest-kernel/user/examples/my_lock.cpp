// A lock of your own, measured by smpscope. This one is test-and-test-and-set with exponential back-off.
//
//     smpscope guest cc my_lock.cpp -o my_lock
//     smpscope run --cpus 8 --add my_lock --exec my_lock --trace t.trace
//     smpscope report locks t.trace
#include <smpscope.h>

class alignas(cache_line) BackoffLock {
public:
    // The markers cost no instruction. They are what puts the lock in the reports, under the name of its variable.
    void lock() {
        mark::lock_wait(this);
        for (u32 delay = 64; locked_.load() || locked_.exchange(true); delay = min(2 * delay, 8192U)) spin_for(delay);
        mark::lock_acquired(this);
    }

    void unlock() {
        mark::lock_release(this);
        locked_.store(false);
    }

private:
    Atomic<bool> locked_;
};

BackoffLock my_lock;
alignas(cache_line) u32 total;

int main() {
    constexpr u32 rounds = 500;
    const u32 cpus = cpu_count();
    Cycles times[max_cpus] = {};

    run_on_cpus(cpus, [&](u32 cpu) {
        mark::region_begin();  // reports leave out what comes before, such as loading the program
        const Cycles start = rdtsc();
        for (u32 round = 0; round < rounds; ++round) {
            my_lock.lock();
            ++total;
            my_lock.unlock();
            spin_for(100);
        }
        times[cpu] = rdtsc() - start;
        mark::region_end(rounds);
    });

    Cycles longest = 0;
    for (const Cycles time : times) longest = max(longest, time);
    const bool correct = total == cpus * rounds;
    print("{} acquisitions on {} CPUs in {} cycles: {}\n", cpus * rounds, cpus, longest, correct ? "correct" : "WRONG");
    return correct ? 0 : 1;
}
