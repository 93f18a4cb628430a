// Two CPUs take turns by the clock, far enough apart that nothing overlaps by chance, so every count follows from this
// text. The clock is all that they use to agree, and it moves no line.
enum { START = 200000, TURN = 10000, ROUNDS = 50, HOLD = 4000, RIVAL_DELAY = 1000 };

#define OWN_LINE __attribute__((aligned(64)))

struct OWN_LINE {
    volatile unsigned hits;
    volatile unsigned misses;
} stats;

struct OWN_LINE {
    volatile unsigned hits;
    volatile unsigned misses OWN_LINE;
} padded;

struct OWN_LINE {
    unsigned count;
} shared;

struct OWN_LINE spinlock {
    unsigned locked;
    const char* name;
} table_lock = {0, "table"};

static inline unsigned now(void) { return (unsigned)__builtin_ia32_rdtsc(); }

static inline void wait_until(unsigned cycle) {
    while (now() < cycle) continue;
}

// A waiter makes one exchange that fails, reads until the lock is free, and makes one that works.
__attribute__((noipa)) void take_slowly(struct spinlock* lock) {
    do {
        while (__atomic_load_n(&lock->locked, __ATOMIC_RELAXED)) continue;
    } while (__atomic_exchange_n(&lock->locked, 1, __ATOMIC_ACQUIRE));
}

// The compiler makes that call a jump, so a contended take() has no return of its own.
__attribute__((noipa)) void take(struct spinlock* lock) {
    if (__atomic_exchange_n(&lock->locked, 1, __ATOMIC_ACQUIRE)) take_slowly(lock);
}

__attribute__((noipa)) void give(struct spinlock* lock) { __atomic_store_n(&lock->locked, 0, __ATOMIC_RELEASE); }

__attribute__((noipa)) void count(unsigned cpu, unsigned round) {
    if (cpu == 0) {
        stats.hits = round;  // HITS
        padded.hits = round;
    } else {
        stats.misses = round;
        padded.misses = round;
    }
    __atomic_fetch_add(&shared.count, 1, __ATOMIC_SEQ_CST);
}

__attribute__((noipa)) void hold_long(void) {
    take(&table_lock);  // HOLDER
    wait_until(now() + HOLD);
    give(&table_lock);
}

__attribute__((noipa)) void hold_briefly(void) {
    take(&table_lock);  // WAITER
    give(&table_lock);
}

void guest_main(unsigned cpu) {
    unsigned time = START;
    for (unsigned round = 0; round < ROUNDS; ++round, time += 3 * TURN) {
        wait_until(time + cpu * TURN);
        count(cpu, round);
        wait_until(time + 2 * TURN + cpu * RIVAL_DELAY);
        cpu == 0 ? hold_long() : hold_briefly();
    }
    wait_until(time);
    if (cpu == 0) __asm__ volatile("outb %b0, $0xf4" : : "a"(0));
}
