// Atomic instructions that are no locks, though threads fight over them or wait for them.
#include "guest.h"

unsigned counter ALONE, cas_counter ALONE, maximum ALONE, references ALONE = 1, flag ALONE;

LOCK_CODE void count_with_cas(void) {
    for (unsigned seen = LOAD(cas_counter); !CAS(cas_counter, seen, seen + 1);) seen = LOAD(cas_counter);
}

LOCK_CODE void raise_to(unsigned value) {
    for (unsigned seen = LOAD(maximum); seen < value && !CAS(maximum, seen, value);) seen = LOAD(maximum);
}

LOCK_CODE int get_unless_zero(void) {
    for (unsigned seen = LOAD(references); seen != 0; seen = LOAD(references))
        if (CAS(references, seen, seen + 1)) return 1;
    return 0;
}

static void use_counters(unsigned cpu) {
    for (unsigned round = 0; round < ROUNDS; ++round) {
        ADD(counter, 1);
        count_with_cas();
        raise_to(round * CPUS + cpu);
        ADD(references, 1);
        work(50);
        if (ADD(references, -1U) == 1) return;
        if (get_unless_zero()) ADD(references, -1U);
        __atomic_store_n(&flag, 1, __ATOMIC_SEQ_CST);
        __atomic_store_n(&flag, 0, __ATOMIC_SEQ_CST);
    }
}

struct {
    unsigned sequence;
    volatile unsigned value;
} ALONE seqlock;

static void use_seqlock(unsigned cpu) {
    for (unsigned round = 0; round < ROUNDS; ++round, work(100)) {
        if (cpu == 0) {
            ADD(seqlock.sequence, 1);
            seqlock.value = round;
            ADD(seqlock.sequence, 1);
            continue;
        }
        for (unsigned seen = 1; (seen & 1) != 0 || seen != LOAD(seqlock.sequence); (void)seqlock.value)
            seen = LOAD(seqlock.sequence);
    }
}

struct item {
    struct item* next;
} ALONE items[CPUS][ROUNDS], stub;
struct item* top ALONE;
struct item* newest ALONE = &stub;

LOCK_CODE void push(struct item* item) {
    do {
        item->next = LOAD(top);
    } while (!CAS(top, item->next, item));
}

LOCK_CODE struct item* pop(void) {
    struct item* item = LOAD(top);
    while (item != 0 && !CAS(top, item, item->next)) item = LOAD(top);
    return item;
}

// Treiber's stack, and a queue whose producers exchange its head as those of an MCS lock do.
static void use_lists(unsigned cpu) {
    for (unsigned round = 0; round < ROUNDS; ++round, work(cpu % 2 * 400)) {
        if (cpu % 2 == 1) push(&items[cpu][round]);
        while (cpu % 2 == 0 && pop() == 0) relax();
    }
    meet();
    struct item* oldest = &stub;
    for (unsigned round = 0; round < ROUNDS; ++round) {
        struct item* item = &items[cpu][round];
        item->next = 0;
        if (cpu != 0) STORE(SWAP(newest, item)->next, item);
        while (cpu == 0 && LOAD(oldest->next) == 0) relax();
        if (cpu == 0) oldest = oldest->next;
    }
}

// A bounded queue with a sequence number in each cell.
enum { CELLS = 4 };
struct {
    unsigned turn;
} ALONE cells[CELLS] = {{0}, {1}, {2}, {3}};
unsigned put_at ALONE, get_at ALONE;

LOCK_CODE int use_cell(unsigned* position, unsigned ahead, unsigned step) {
    const unsigned at = LOAD(*position);
    if (LOAD(cells[at % CELLS].turn) != at + ahead || !CAS(*position, at, at + 1)) return 0;
    STORE(cells[at % CELLS].turn, at + step);
    return 1;
}

static void use_ring(unsigned cpu) {
    for (unsigned round = 0; round < ROUNDS; ++round, work(round < ROUNDS / 2 ? cpu % 2 * 3000 : 0))
        while (!(cpu % 2 == 1 ? use_cell(&put_at, 0, 1) : use_cell(&get_at, 1, CELLS))) relax();
}

struct {
    unsigned arrived, round;
} ALONE barrier;

static void use_barrier(void) {
    for (unsigned round = 0; round < ROUNDS; ++round) {
        if (ADD(barrier.arrived, 1) == CPUS - 1) {
            STORE(barrier.arrived, 0);
            STORE(barrier.round, round + 1);
        }
        while (LOAD(barrier.round) == round) relax();
    }
}

unsigned slots ALONE;

// Each thread takes a bit of its own, and waits only if there is none.
static void use_slots(void) {
    for (unsigned round = 0; round < ROUNDS; ++round) {
        unsigned bit = 0;
        for (unsigned seen = 0; bit == 0 || !CAS(slots, seen, seen | bit); bit = ~seen & (seen + 1)) seen = LOAD(slots);
        work(50);
        __atomic_fetch_and(&slots, ~bit, __ATOMIC_RELEASE);
    }
}

void guest_main(unsigned cpu) {
    use_slots();
    meet();
    use_counters(cpu);
    meet();
    use_seqlock(cpu);
    meet();
    use_lists(cpu);
    meet();
    use_ring(cpu);
    meet();
    use_barrier();
}
