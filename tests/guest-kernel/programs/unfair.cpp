// Each CPU takes a test-and-set lock again as soon as it has let it go, so the one that has the line keeps the lock.
// With an argument, two CPUs pass numbers through a ring whose head and tail share a line.
#include <smpscope.h>

alignas(cache_line) Atomic<bool> big_lock;
struct alignas(cache_line) {
    Atomic<u32> head;
    Atomic<u32> tail;
} ring;

[[gnu::noinline]] void hog(Cycles until) {
    while (rdtsc() < until) {
        mark::lock_wait(&big_lock);
        while (big_lock.exchange(true))
            while (big_lock.load()) pause();
        mark::lock_acquired(&big_lock);
        spin_for(200);
        mark::lock_release(&big_lock);
        big_lock.store(false);
    }
}

[[gnu::noinline]] void pass_numbers(u32 cpu) {
    for (u32 number = 1; number <= 2000; ++number) {
        if (cpu == 0) {
            while (number - ring.tail.load() > 16) pause();
            ring.head.store(number);
        } else {
            while (ring.head.load() < number) pause();
            ring.tail.store(number);
        }
    }
}

int main(int argc, char**) {
    if (argc > 1) {
        run_on_cpus(2, pass_numbers);
    } else {
        run_on_cpus(4, [](u32) { hog(rdtsc() + 1'000'000); });
    }
    return 0;
}
