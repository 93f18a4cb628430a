// Kernel threads for an experiment, each tied to one CPU.
#pragma once

#include "guest-kernel/arch/cpu.h"

class Team : Pinned {
public:
    Team() = default;
    ~Team() { join(); }

    // The thread will call body(its position in the team). `body` must last until the team is joined.
    template <typename Body>
    void add(const char* name, u32 cpu, const Body& body, u32 priority = default_priority) {
        add(name, cpu, priority, &body, [](const void* any, u32 index) { (*static_cast<const Body*>(any))(index); });
    }

    // Starts all the threads or, if the process table has no room for all, none, and abandons the experiment.
    void start();
    void join();
    // Both, for threads whose whole lives are to be measured.
    void run() {
        is_measured_ = true;
        start();
        join();
    }

private:
    struct Member {
        Process* process;
        const void* body;
        void (*call)(const void* body, u32 index);
        u32 index;
        const Team* team;
    };

    void add(const char* name, u32 cpu, u32 priority, const void* body, void (*call)(const void*, u32));

    Member members_[max_cpus];
    u32 size_ = 0;
    bool complete_ = true;
    bool is_measured_ = false;
};

// Threads sleep here until the last one has come, so that their exits cannot hold up those that still work. Each has a
// lock of its own, or they would contend for that instead.
class FinishLine {
public:
    explicit FinishLine(u32 threads) : threads_(threads) {}
    void wait(u32 index);

private:
    struct Gate;

    u32 threads_;
    Atomic<u32> arrived_;
    Gate* gates_[max_cpus];  // each on the stack of its thread
};

// Calls body(cpu) on each of the first `count` CPUs, all at the same moment. Returns the time from the first start
// to the last end, which is also the measured region. `body` may return how many operations it has done.
template <typename Body>
Cycles run_together(const char* name, u32 count, const Body& body) {
    struct {
        Cycles start, end;
    } times[max_cpus] = {};
    Barrier barrier(count);
    FinishLine finish_line(count);
    const auto timed = [&](u32 cpu) {
        barrier.wait();
        mark::region_begin();
        const Cycles start = rdtsc();
        u32 operations = 0;
        if constexpr (__is_same(decltype(body(cpu)), void)) {
            body(cpu);
        } else {
            operations = body(cpu);
        }
        const Cycles end = rdtsc();
        mark::region_end(operations);
        times[cpu] = {start, end};
        finish_line.wait(cpu);
    };
    Team team;
    for (u32 cpu = 0; cpu < count; ++cpu) team.add(name, cpu, timed);
    team.start();
    team.join();

    auto all = times[0];
    for (const auto& time : Span(times, count)) all = {min(all.start, time.start), max(all.end, time.end)};
    return max<Cycles>(all.end - all.start, 1);
}
