// Each CPU takes each kind of spinlock ROUNDS times.
#include "guest.h"

struct word {
    int value;
} ALONE;
struct word tas, ttas, cas, backoff, bit, tried, rw_cas, rw_add, rw_drain, rw_restless;
volatile unsigned total ALONE;

LOCK_CODE void tas_lock(struct word* lock) {
    WAITS(lock);
    while (SWAP(lock->value, 1) != 0) relax();
    HAS(lock);
}

LOCK_CODE void word_unlock(struct word* lock) {
    RELEASES(lock);
    STORE(lock->value, 0);
}

LOCK_CODE void ttas_lock(struct word* lock) {
    WAITS(lock);
    do {
        while (LOAD(lock->value) != 0) relax();
    } while (SWAP(lock->value, 1) != 0);
    HAS(lock);
}

LOCK_CODE void cas_lock(struct word* lock, unsigned cpu) {
    WAITS(lock);
    while (!CAS(lock->value, 0, (int)cpu + 1)) relax();
    HAS(lock);
}

LOCK_CODE void cas_unlock(struct word* lock) {
    RELEASES(lock);
    SWAP(lock->value, 0);
}

LOCK_CODE void backoff_lock(struct word* lock) {
    WAITS(lock);
    for (unsigned delay = 16; SWAP(lock->value, 1) != 0; delay = delay < 4096 ? 2 * delay : delay) work(delay);
    HAS(lock);
}

LOCK_CODE void bit_lock(struct word* lock) {
    WAITS(lock);
    while ((__atomic_fetch_or(&lock->value, 4, __ATOMIC_ACQUIRE) & 4) != 0) relax();
    HAS(lock);
}

LOCK_CODE void bit_unlock(struct word* lock) {
    RELEASES(lock);
    __atomic_fetch_and(&lock->value, ~4, __ATOMIC_RELEASE);
}

// A wait that has no loop of its own.
LOCK_CODE int try_lock(struct word* lock) { return SWAP(lock->value, 1) == 0; }

LOCK_CODE void lock_by_trying(struct word* lock) {
    WAITS(lock);
    while (!try_lock(lock)) work(50);
    HAS(lock);
}

struct ticket {
    unsigned next, serving;
} ALONE ticket;

LOCK_CODE void ticket_lock(struct ticket* lock) {
    WAITS(lock);
    const unsigned mine = ADD(lock->next, 1);
    while (LOAD(lock->serving) != mine) relax();
    HAS(lock);
}

LOCK_CODE void ticket_unlock(struct ticket* lock) {
    RELEASES(lock);
    STORE(lock->serving, lock->serving + 1);
}

// Both counters in one word, of which the unlock updates half.
union halves {
    unsigned both;
    unsigned short serving;
} ALONE halves;

LOCK_CODE void halves_lock(union halves* lock) {
    WAITS(lock);
    const unsigned seen = ADD(lock->both, 1U << 16);
    for (unsigned short serving = (unsigned short)seen; serving != seen >> 16; serving = LOAD(lock->serving)) relax();
    HAS(lock);
}

LOCK_CODE void halves_unlock(union halves* lock) {
    RELEASES(lock);
    ADD(lock->serving, 1);
}

struct node {
    struct node* next;
    int waits;
} ALONE;
struct queue {
    struct node* tail;
} ALONE;
struct node clh_nodes[CPUS + 1];
struct queue mcs, clh = {&clh_nodes[CPUS]};

LOCK_CODE void mcs_lock(struct queue* lock, struct node* own) {
    WAITS(lock);
    own->next = 0;
    own->waits = 1;
    struct node* ahead = SWAP(lock->tail, own);
    if (ahead != 0) {
        STORE(ahead->next, own);
        while (LOAD(own->waits) != 0) relax();
    }
    HAS(lock);
}

LOCK_CODE void mcs_unlock(struct queue* lock, struct node* own) {
    RELEASES(lock);
    if (LOAD(own->next) == 0 && CAS(lock->tail, own, (struct node*)0)) return;
    while (LOAD(own->next) == 0) relax();
    STORE(own->next->waits, 0);
}

// Returns the node to use next time.
LOCK_CODE struct node* clh_lock(struct queue* lock, struct node* own) {
    WAITS(lock);
    own->waits = 1;
    struct node* ahead = SWAP(lock->tail, own);
    while (LOAD(ahead->waits) != 0) relax();
    HAS(lock);
    return ahead;
}

LOCK_CODE void clh_unlock(struct queue* lock, struct node* own) {
    RELEASES(lock);
    STORE(own->waits, 0);
}

// Reader-writer locks. In the first the word is -1 for a writer, and in the others a writer has a bit.
enum { WRITER = 1 << 30 };

LOCK_CODE void cas_read_lock(struct word* lock) {
    WAITS_TO_READ(lock);
    for (int seen = LOAD(lock->value); seen < 0 || !CAS(lock->value, seen, seen + 1); seen = LOAD(lock->value)) relax();
    HAS(lock);
}

LOCK_CODE void add_read_lock(struct word* lock) {
    WAITS_TO_READ(lock);
    while ((ADD(lock->value, 1) & WRITER) != 0) {
        ADD(lock->value, -1);
        while ((LOAD(lock->value) & WRITER) != 0) relax();
    }
    HAS(lock);
}

// This one does not watch the word, but keeps adding and taking back.
LOCK_CODE void restless_read_lock(struct word* lock) {
    WAITS_TO_READ(lock);
    for (; (ADD(lock->value, 1) & WRITER) != 0; work(100)) ADD(lock->value, -1);
    HAS(lock);
}

LOCK_CODE void write_lock(struct word* lock, int writer) {
    WAITS(lock);
    while (!CAS(lock->value, 0, writer)) relax();
    HAS(lock);
}

LOCK_CODE void drain_write_lock(struct word* lock) {
    WAITS(lock);
    while ((__atomic_fetch_or(&lock->value, WRITER, __ATOMIC_ACQUIRE) & WRITER) != 0) relax();
    while (LOAD(lock->value) != WRITER) relax();
    HAS(lock);
}

LOCK_CODE void take_off(struct word* lock, int amount) {
    RELEASES(lock);
    ADD(lock->value, -amount);
}

#define UNDER(lock, section, unlock)               \
    do {                                           \
        lock;                                      \
        section;                                   \
        work(600);                                 \
        unlock;                                    \
        work(300 + (70 * cpu + 37 * round) % 200); \
    } while (0)
#define EACH_ROUND \
    meet();        \
    for (unsigned round = 0; round < ROUNDS; ++round)
#define READ_OR_WRITE(lock, read_lock, write_lock, writer)     \
    if ((round + cpu) % 4 != 3) {                              \
        UNDER(read_lock, (void)total, take_off(&(lock), 1));   \
    } else {                                                   \
        UNDER(write_lock, ++total, take_off(&(lock), writer)); \
    }

__attribute__((noinline)) void use_flags(unsigned cpu) {
    EACH_ROUND UNDER(tas_lock(&tas), ++total, word_unlock(&tas));
    EACH_ROUND UNDER(ttas_lock(&ttas), ++total, word_unlock(&ttas));
    EACH_ROUND UNDER(cas_lock(&cas, cpu), ++total, cas_unlock(&cas));
    EACH_ROUND UNDER(backoff_lock(&backoff), ++total, word_unlock(&backoff));
    EACH_ROUND UNDER(bit_lock(&bit), ++total, bit_unlock(&bit));
    EACH_ROUND UNDER(lock_by_trying(&tried), ++total, word_unlock(&tried));
}

__attribute__((noinline)) void use_queues(unsigned cpu) {
    struct node on_stack;
    struct node* own = &clh_nodes[cpu];
    struct node* next = 0;
    EACH_ROUND UNDER(ticket_lock(&ticket), ++total, ticket_unlock(&ticket));
    EACH_ROUND UNDER(halves_lock(&halves), ++total, halves_unlock(&halves));
    EACH_ROUND UNDER(mcs_lock(&mcs, &on_stack), ++total, mcs_unlock(&mcs, &on_stack));
    EACH_ROUND UNDER(next = clh_lock(&clh, own), ++total, (clh_unlock(&clh, own), own = next));
}

__attribute__((noinline)) void use_readers(unsigned cpu) {
    EACH_ROUND{READ_OR_WRITE(rw_cas, cas_read_lock(&rw_cas), write_lock(&rw_cas, -1), -1)} EACH_ROUND{
        READ_OR_WRITE(rw_add, add_read_lock(&rw_add), write_lock(&rw_add, WRITER), WRITER)} EACH_ROUND{
        READ_OR_WRITE(rw_drain, add_read_lock(&rw_drain), drain_write_lock(&rw_drain), WRITER)} EACH_ROUND {
        READ_OR_WRITE(rw_restless, restless_read_lock(&rw_restless), write_lock(&rw_restless, WRITER), WRITER)
    }
}

void guest_main(unsigned cpu) {
    use_flags(cpu);
    use_queues(cpu);
    use_readers(cpu);
    meet();
}
