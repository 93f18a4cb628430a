// All on one CPU. A thread of low priority holds a mutex for a short job, and urgent threads queue up for it. Then a
// long job of middling priority takes the CPU from the holder, and so the urgent ones wait for that too. With
// inheritance the holder runs at their priority until it lets go.
#include "guest-kernel/labs/lab.h"
#include "guest-kernel/sync/mutex.h"
#include "guest-kernel/sync/semaphore.h"

constinit Mutex plain_bus{"bus"};
constinit Mutex inheriting_bus{"bus", Inheritance::On};

namespace {

// In small steps, so that time spent off the CPU does not count as work done.
void compute(u32 cycles) {
    constexpr u32 step = 1000;
    for (u32 done = 0; done < cycles; done += step) spin_for(step);
}

}  // namespace

bool priority_inversion_lab(Variant variant) {
    constexpr u32 low = 1, middling = 2, urgent = 3;
    constexpr u32 short_job = 50'000, long_job = 1'000'000;
    constexpr u32 convoy = 3;

    Mutex& bus = variant == Variant::Broken ? plain_bus : inheriting_bus;
    Semaphore alarm("alarm", 0);
    Semaphore chore("chore", 0);
    Atomic<bool> long_job_done;
    struct {
        Cycles cycles;
        bool behind_long_job;
    } waits[convoy] = {};

    const auto urgent_thread = [&](u32 index) {
        alarm.down();
        const Cycles start = rdtsc();
        const Guard held(bus);
        waits[index] = {rdtsc() - start, long_job_done.load()};
    };
    const auto middling_thread = [&](u32) {
        chore.down();
        compute(long_job);
        long_job_done.store(true);
    };
    const auto low_thread = [&](u32) {
        const Guard held(bus);
        for (u32 i = 0; i < convoy; ++i) alarm.up();
        chore.up();
        compute(short_job);
    };

    const u32 cpu = cpu_count - 1;
    Team team;
    for (u32 i = 0; i < convoy; ++i) team.add("urgent", cpu, urgent_thread, urgent);
    team.add("middling", cpu, middling_thread, middling);
    team.add("low", cpu, low_thread, low);
    team.run();

    say("the low thread needs the mutex for {} cycles; the middling one computes for {}\n", short_job, long_job);
    bool inverted = false;
    for (const auto& wait : waits) {
        say("an urgent thread waited {} cycles{}\n", wait.cycles,
            wait.behind_long_job ? ", until the middling one had finished" : "");
        inverted = inverted || wait.behind_long_job;
    }
    return inverted;
}
