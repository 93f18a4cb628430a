// Programs with one known fault each, and the same with that fault cured. Usage: faults NAME broken|fixed
#include <smpscope.h>

namespace {

constexpr u32 cpus = 4;
constexpr u32 rounds = 2000;
bool fixed;

template <typename T>
struct alignas(cache_line) Alone {
    T value;
};

struct alignas(cache_line) Lock {
    void lock() {
        mark::lock_wait(this);
        while (taken.load() || taken.exchange(true)) pause();
        mark::lock_acquired(this);
    }
    void unlock() {
        mark::lock_release(this);
        taken.store(false);
    }
    Atomic<bool> taken;
};

struct alignas(cache_line) ReaderLock {
    void lock() {
        mark::lock_wait(this, mark::named_by_symbol, mark::LockClass::SpinReading);
        while (readers.fetch_add(1) < 0) readers.fetch_sub(1);
        mark::lock_acquired(this);
    }
    void unlock() {
        mark::lock_release(this);
        readers.fetch_sub(1);
    }
    Atomic<int> readers;
};

void on_all_cpus(const auto& body) {
    run_on_cpus(cpus, [&](u32 cpu) {
        mark::region_begin();
        for (u32 round = 0; round < rounds; ++round) body(cpu, round);
        mark::region_end(rounds);
    });
}

void on_one_cpu(const auto& body) {
    body();  // so that the measured round has no cold misses
    mark::region_begin();
    body();
    mark::region_end();
}

}  // namespace

alignas(cache_line) Atomic<u32> packed_counts[cpus];
Alone<Atomic<u32>> padded_counts[cpus];
alignas(cache_line) volatile u32 packed_flags[cpus];
Alone<volatile u32> padded_flags[cpus];
Alone<Atomic<u32>> total;
Lock locks[cpus];
ReaderLock reader_locks[cpus];
Barrier phases(cpus);
struct alignas(cache_line) {
    volatile u32 limit;
    volatile u32 requests;
} server;
Alone<volatile u32> requests_apart;
constexpr u32 prices = 2048;
alignas(page_size) volatile u32 price_list[prices * cache_line / 4];
alignas(page_size) volatile u8 pages[256 * page_size];
alignas(cache_line) Atomic<u32> bins[32];
u8 coins[16384];
volatile u32 heads;

[[gnu::noinline]] void count_heads() {
    for (const u8 coin : coins)
        if (coin != 0) heads = 1;
}

// Each price lies in a record of a whole line, or else next to the other prices.
[[gnu::noinline]] void sum_prices() {
    const u32 step = fixed ? 1 : cache_line / 4;
    for (u32 pass = 0; pass < 40; ++pass)
        for (u32 i = 0; i < prices; ++i) static_cast<void>(price_list[i * step]);
}

[[gnu::noinline]] void visit_pages() {
    for (u32 i = 0; i < 20'000; ++i) static_cast<void>(pages[(fixed ? 0 : i % 256 * page_size) + i % 64 * cache_line]);
}

[[gnu::noinline]] void publish_often() {
    for (u32 i = 0; i < 20'000; ++i) {
        heads = i;
        if (!fixed) memory_fence();
    }
}

void use_lock(auto& lock, u32 inside, u32 outside) {
    lock.lock();
    spin_for(inside);
    lock.unlock();
    spin_for(outside);
}

int main(int argc, char** argv) {
    if (argc != 3) return 2;
    const StringView name = argv[1];
    fixed = StringView(argv[2]) == "fixed";

    if (name == "packed-counters") {
        on_all_cpus([](u32 cpu, u32) { (fixed ? padded_counts[cpu].value : packed_counts[cpu]).fetch_add(1); });
    } else if (name == "packed-flags") {
        on_all_cpus([](u32 cpu, u32 round) {
            (fixed ? padded_flags[cpu].value : packed_flags[cpu]) = round;
            memory_fence();
        });
    } else if (name == "one-counter") {
        on_all_cpus([](u32 cpu, u32) { (fixed ? padded_counts[cpu] : total).value.fetch_add(1); });
    } else if (name == "setting-beside-counter") {
        on_all_cpus([](u32 cpu, u32 round) {
            if (cpu == 0) (fixed ? requests_apart.value : server.requests) = round;
            spin_for(server.limit + 100);
        });
    } else if (name == "one-lock") {
        on_all_cpus([](u32 cpu, u32) { use_lock(locks[fixed ? cpu : 0], 100, 100); });
    } else if (name == "work-under-lock") {
        on_all_cpus([](u32, u32) { fixed ? use_lock(locks[0], 0, 4000) : use_lock(locks[0], 3000, 1000); });
    } else if (name == "one-reader-lock") {
        on_all_cpus([](u32 cpu, u32) { use_lock(reader_locks[fixed ? cpu : 0], 50, 0); });
    } else if (name == "uneven-work") {
        on_all_cpus([](u32 cpu, u32) {
            spin_for(fixed ? 2000 : cpu == 0 ? 5000 : 1000);
            phases.wait();
        });
    } else if (name == "random-branch") {
        u32 state = 1;
        for (u8& coin : coins) {
            state = state * 1664525 + 1013904223;
            coin = fixed ? u8{&coin - coins < 8192} : static_cast<u8>(state >> 31);
        }
        on_one_cpu(count_heads);
    } else if (name == "many-pages") {
        on_one_cpu(visit_pages);
    } else if (name == "needless-fence") {
        on_one_cpu(publish_often);
    } else if (name == "sparse-array") {
        on_one_cpu(sum_prices);
    } else if (name == "histogram") {
        run_on_cpus(4, [](u32 cpu) {
            for (u32 i = 0, seed = cpu; i < 2000; ++i) bins[(seed = seed * 1103515245 + 12345) >> 16 & 31].fetch_add(1);
        });
    } else if (name == "thread-crash") {
        run_on_cpus(2, [](u32 cpu) {
            if (cpu == 1) __builtin_trap();
        });
    } else if (name == "minus-one") {
        return -1;
    } else if (name == "crash") {
        __builtin_trap();
    } else {
        return 2;
    }
    return 0;
}
