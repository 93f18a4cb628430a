// Two threads on two CPUs count in neighbouring fields.
#define _GNU_SOURCE
#include <pthread.h>
#include <stdio.h>

enum { EVENTS = 100000 };

struct __attribute__((aligned(64))) {
    long hits;
    long misses;
} stats;

static pthread_barrier_t start;

static void* count(void* counter) {
    cpu_set_t only;
    CPU_ZERO(&only);
    CPU_SET(counter == &stats.hits ? 0 : 1, &only);
    pthread_setaffinity_np(pthread_self(), sizeof only, &only);
    pthread_barrier_wait(&start);
    for (int event = 0; event < EVENTS; ++event) __atomic_fetch_add((long*)counter, 1, __ATOMIC_RELAXED);
    return NULL;
}

int main(void) {
    pthread_t other;
    pthread_barrier_init(&start, NULL, 2);
    if (pthread_create(&other, NULL, count, &stats.misses) != 0) return 1;
    count(&stats.hits);
    pthread_join(other, NULL);
    printf("%ld hits, %ld misses\n", stats.hits, stats.misses);
    return 0;
}
