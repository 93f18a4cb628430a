// One thread's part in a job: meeting the others, and timing trials.
#pragma once

#include <atomic>

#include "guest-kernel/workloads/job.h"

namespace smpscope::workloads {

using Word = std::atomic<uint32_t>;
inline constexpr std::memory_order acquire = std::memory_order_acquire, release = std::memory_order_release;

inline void pause() { asm volatile("pause" : : : "memory"); }

// Makes the compiler work a value out, and forget what it knows of it.
template <class T>
void keep(T& value) {
    asm volatile("" : "+r"(value));
}

// Marsaglia's xorshift.
inline uint32_t next_random(uint32_t& state) {
    state ^= state << 13;
    state ^= state >> 17;
    return state ^= state << 5;
}

class Worker {
public:
    Worker(Arena& arena, uint32_t number) : job(arena.job), thread(number), arena_(arena) {}

    // What the threads share.
    template <class T>
    [[nodiscard]] T& scratch() const {
        return *reinterpret_cast<T*>(&arena_ + 1);
    }
    void meet();
    void expect(bool right) {
        if (!right) arena_.wrong.value = 1;
    }

    // All threads begin together.
    template <class Work>
    void time(uint32_t trial, Work work) {
        meet();
        const uint64_t start = read_clock();
        work();
        const uint64_t end = read_clock();
        arena_.intervals[thread][trial] = {start, end};
        meet();
    }
    // For a thread that has no part in the trial itself.
    void stand_by() {
        meet();
        meet();
    }
    template <class Work>
    void time_trials(Work work) {
        for (uint32_t trial = 0; trial < job.trials; ++trial) time(trial, work);
    }

    const Job job;
    const uint32_t thread;

private:
    static uint64_t read_clock() {
        uint32_t low = 0, high = 0;
        asm volatile("lfence; rdtsc; lfence" : "=a"(low), "=d"(high) : : "memory");
        return uint64_t{high} << 32 | low;
    }

    Arena& arena_;
};

void probe_instruction(Worker& worker);
void walk_lines(Worker& worker);
void ping_pong(Worker& worker);
void increment(Worker& worker);

void contend_for_lock(Worker& worker);
void count_side_by_side(Worker& worker);
void pass_through_ring(Worker& worker);
void sort_numbers(Worker& worker);
void hash_keys(Worker& worker);

}  // namespace smpscope::workloads
