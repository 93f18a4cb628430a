// A thread on each CPU, which either touches new pages or counts in its own field of one object in the heap.
// Usage: threads faults|counters
#define _GNU_SOURCE
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MOST_CPUS = 8, PAGE = 4096, PAGES = 800, EVENTS = 10000 };

static pthread_barrier_t start;
static int cpus[MOST_CPUS];
static int* counters;

static void pin_to(int cpu) {
    cpu_set_t only;
    CPU_ZERO(&only);
    CPU_SET(cpu, &only);
    pthread_setaffinity_np(pthread_self(), sizeof only, &only);
}

static void* touch_pages(void* cpu) {
    pin_to(*(int*)cpu);
    const size_t size = (size_t)PAGES * PAGE;
    char* pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED) abort();
    madvise(pages, size, MADV_NOHUGEPAGE);
    pthread_barrier_wait(&start);
    for (size_t offset = 0; offset < size; offset += PAGE) pages[offset] = 1;
    return NULL;
}

static void* count_events(void* cpu) {
    pin_to(*(int*)cpu);
    pthread_barrier_wait(&start);
    for (int event = 0; event < EVENTS; ++event) __atomic_fetch_add(&counters[*(int*)cpu], 1, __ATOMIC_RELAXED);
    return NULL;
}

int main(int argc, char** argv) {
    const long count = sysconf(_SC_NPROCESSORS_ONLN);
    counters = aligned_alloc(64, 64);
    if (argc != 2 || count > MOST_CPUS || counters == NULL) return 1;
    pthread_t threads[MOST_CPUS];
    pthread_barrier_init(&start, NULL, (unsigned)count);
    for (int cpu = 0; cpu < count; ++cpu) {
        cpus[cpu] = cpu;
        if (pthread_create(&threads[cpu], NULL, strcmp(argv[1], "faults") == 0 ? touch_pages : count_events,
                           &cpus[cpu]) != 0)
            return 1;
    }
    for (int cpu = 0; cpu < count; ++cpu) pthread_join(threads[cpu], NULL);
    return 0;
}
