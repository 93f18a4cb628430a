// What the guests of this folder share. -DOUTLINE makes the functions of locks real ones, and -DMARKED gives them
// markers.
#pragma once

enum { CPUS = 4, ROUNDS = 150 };

#define ALONE __attribute__((aligned(64)))
#define LOAD(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)
#define STORE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELEASE)
#define ADD(place, value) __atomic_fetch_add(&(place), value, __ATOMIC_SEQ_CST)
#define SWAP(place, value) __atomic_exchange_n(&(place), value, __ATOMIC_SEQ_CST)
#define CAS(place, from, to) __sync_bool_compare_and_swap(&(place), from, to)

#ifdef OUTLINE
#define LOCK_CODE static __attribute__((noinline))
#else
#define LOCK_CODE static inline __attribute__((always_inline))
#endif

// See docs/markers.md. The lock is in ecx.
#ifdef MARKED
#define MARK(kind, lock, lock_class)                                                                        \
    __asm__ volatile(                                                                                       \
        "1: nop; .pushsection .note.smpscope, \"\", @note; .balign 4; .long 9, 32, 1; .asciz \"smpscope\";" \
        ".balign 4; .long 1b, " #kind ", 1, 1, 0, -1, 0, " #lock_class "; .popsection" ::"c"(lock)          \
        : "memory")
#else
#define MARK(kind, lock, lock_class) (void)(lock)
#endif
#define WAITS(lock) MARK(1, lock, 0)
#define WAITS_TO_READ(lock) MARK(1, lock, 4)
#define HAS(lock) MARK(2, lock, 0)
#define RELEASES(lock) MARK(3, lock, 0)
#define GIVES_UP(lock) MARK(4, lock, 0)

static inline void relax(void) { __asm__ volatile("pause" ::: "memory"); }

static inline void work(unsigned steps) {
    while (steps-- != 0) __asm__ volatile("" ::: "memory");
}

static unsigned arrivals ALONE;

static inline void meet(void) {
    const unsigned goal = (ADD(arrivals, 1) / CPUS + 1) * CPUS;
    while (LOAD(arrivals) < goal) relax();
}

void guest_main(unsigned cpu);
