// Atomic variables and fences for x86. Whatever CPUs share without a lock is an Atomic.
//
// x86 keeps loads in order and stores in order, but a load may pass an earlier store to another address, which is
// still waiting in the store buffer. Locked instructions and memory_fence() wait until that buffer is empty.
#pragma once

#include "guest-kernel/lib/markers.h"

// Keeps the compiler from moving memory accesses across this point. It does nothing to the processor.
[[gnu::always_inline]] inline void compiler_fence() { asm volatile("" : : : "memory"); }
// No later load runs until every earlier store is visible to all.
[[gnu::always_inline]] inline void memory_fence() { asm volatile("mfence" : : : "memory"); }
// Tells the processor that this is a spin loop.
[[gnu::always_inline]] inline void pause() { asm volatile("pause" : : : "memory"); }

[[gnu::always_inline]] inline Cycles rdtsc() {
    Cycles now = 0;
    asm volatile("rdtsc" : "=A"(now) : : "memory");
    return now;
}

// Keeps the CPU busy for at least that long, and touches no memory.
inline void spin_for(u32 cycles) {
    if (cycles == 0) return;
    const auto start = static_cast<u32>(rdtsc());
    while (static_cast<u32>(rdtsc()) - start < cycles) {
    }
}

template <typename T>
class Atomic : Pinned {
    static_assert(sizeof(T) <= sizeof(u32));  // NOLINT(bugprone-sizeof-expression): T may be a pointer

public:
    constexpr Atomic(T value = {}) : value_(value) {}

    // A plain mov each, which the compiler will not merge, drop or move.
    [[nodiscard, gnu::always_inline]] T load() const { return __atomic_load_n(&value_, __ATOMIC_ACQUIRE); }
    [[gnu::always_inline]] void store(T value) { __atomic_store_n(&value_, value, __ATOMIC_RELEASE); }

    // Locked instructions. Those that return a T return the old value.
    [[gnu::always_inline]] T exchange(T value) { return __atomic_exchange_n(&value_, value, __ATOMIC_SEQ_CST); }
    [[gnu::always_inline]] T fetch_add(T amount) { return __atomic_fetch_add(&value_, amount, __ATOMIC_SEQ_CST); }
    [[gnu::always_inline]] T fetch_sub(T amount) { return __atomic_fetch_sub(&value_, amount, __ATOMIC_SEQ_CST); }
    [[gnu::always_inline]] T fetch_or(T bits) { return __atomic_fetch_or(&value_, bits, __ATOMIC_SEQ_CST); }
    [[gnu::always_inline]] T fetch_and(T bits) { return __atomic_fetch_and(&value_, bits, __ATOMIC_SEQ_CST); }
    // Stores `desired` if the value is `expected`, and says whether it was.
    [[nodiscard, gnu::always_inline]] bool compare_and_swap(T expected, T desired) {
        return __atomic_compare_exchange_n(&value_, &expected, desired, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
    }

    // A store that hands other data to the thread that awaits the value. The pair is marked for the race checker.
    [[gnu::always_inline]] void publish(T value) {
        mark::publish(this);
        store(value);
    }
    [[gnu::always_inline]] void await(T value) const {
        while (load() != value) pause();
        mark::observe(this);
    }

private:
    T value_;
};

// Holds threads back, spinning, until all of them have arrived. It can be used again at once.
class Barrier {
public:
    constexpr explicit Barrier(u32 threads) : threads_(threads) {}

    void wait() {
        const u32 next_round = round_.load() + 1;
        if (arrived_.fetch_add(1) + 1 < threads_) return round_.await(next_round);
        arrived_.store(0);  // before the others are let go, as they may arrive again
        round_.publish(next_round);
    }

private:
    u32 threads_;
    Atomic<u32> arrived_;
    alignas(cache_line) Atomic<u32> round_;  // arrivals do not disturb those who spin here
};
