// Threads, futexes and TLB shootdown.
#include "guest-kernel/user/usertests/harness.h"

namespace {

void threads_share_memory_and_files() {
    int value = 0;
    int ends[2] = {};
    Thread thread([&] {
        value = 5;
        must(pipe(ends));
        exit(3);
    });
    expect_equal(wait(), error::no_process);  // only a join finds a thread
    expect_equal(thread.join(), 3);
    expect_equal(value, 5);
    expect_equal(write(ends[1], "x", 1), 1);
}

void futex_compares_and_wakes() {
    Atomic<u32> word = 1;
    const Atomic<u32> other;
    expect_equal(futex_wait(word, 0), error::changed);
    expect_equal(futex_wake(word), 0);

    Thread sleepers[3];
    for (Thread& sleeper : sleepers) {
        sleeper.start([&] { expect_equal(futex_wait(word, 1), 0); });
        await_state(sleeper.pid(), ProcessState::Sleeping);
    }
    expect_equal(futex_wake(other, 3), 0);
    expect_equal(futex_wake(word, 1), 1);
    expect_equal(sleepers[0].join(), 0);
    expect_equal(futex_wake(word, 100), 2);
}

void mutex_excludes() {
    constexpr u32 rounds = 50;
    Mutex mutex;
    u32 counter = 0;
    Thread threads[4];
    for (Thread& thread : threads) {
        thread.start([&] {
            for (u32 round = 0; round < rounds; ++round) {
                mutex.lock();
                const u32 seen = counter;
                if (round % 8 == 0) yield();
                counter = seen + 1;
                mutex.unlock();
            }
        });
    }
    for (Thread& thread : threads) expect_equal(thread.join(), 0);
    expect_equal(counter, 4 * rounds);
}

void atomics_count_on_every_cpu() {
    constexpr u32 rounds = 50;
    const u32 cpus = cpu_count();
    Atomic<u32> counter;
    run_on_cpus(cpus, [&](u32 cpu) {
        for (u32 round = 0; round < rounds && current_cpu() == cpu; ++round) counter.fetch_add(1);
    });
    expect_equal(counter.load(), cpus * rounds);
}

// A thread on another CPU has the page in its TLB, and stays in user mode. Once sbrk has returned here, its next
// access must fault.
void unmapping_reaches_other_cpus() {
    const u32 cpus = cpu_count();
    must(pin_to_cpu(0));
    Atomic<const Atomic<u32>*> target;
    Atomic<bool> reading;
    Atomic<bool> unmapped;
    Thread reader([&] {
        must(pin_to_cpu(cpus - 1));
        while (target.load() == nullptr) yield();
        for (;; pause()) {
            const bool too_late = unmapped.load();
            static_cast<void>(target.load()->load());
            expect(!too_late);
            reading.store(true);
        }
    });
    target.store(reinterpret_cast<const Atomic<u32>*>(round_up(address_of(sbrk(2 * page_size)), page_size)));
    while (!reading.load()) yield();

    const u32 shootdowns = system_info().tlb_shootdowns;
    sbrk(-2 * static_cast<int>(page_size));
    unmapped.store(true);
    expect_equal(reader.join(), killed_status);
    if (cpus > 1) expect(system_info().tlb_shootdowns > shootdowns);
}

// Two programs shoot each other's CPUs down at the same time.
void shootdowns_cross() {
    in_parallel(2, [](u32) {
        Atomic<bool> done;
        Thread bystander([&] {
            while (!done.load()) yield();
        });
        for (u32 round = 0; round < 10; ++round) {
            expect(sbrk(page_size) != nullptr);
            expect(sbrk(-static_cast<int>(page_size)) != nullptr);
        }
        done.store(true);
    });
}

// The pipe comes to its end only when every thread has gone, since they share its descriptor.
void exit_takes_the_threads_along() {
    int ends[2];
    must(pipe(ends));
    const int child = spawn([] {
        const Thread sleeper(sleep_for_ever);
        const Thread spawner([] {
            for (;;) Thread([] {}).join();
        });
        spin_for(30'000);
        exit(4);
    });
    close(ends[1]);
    expect_equal(status_of(child), 4);
    expect_equal(read(ends[0], ends, 1), 0);
}

void fork_and_exec_among_threads() {
    Thread sleeper(sleep_for_ever);
    await_state(sleeper.pid(), ProcessState::Sleeping);  // or fork would copy its stack while it changes
    const char* const arguments[] = {"sleep", "0", nullptr};
    expect_equal(exec("/sleep", arguments), error::busy);
    expect_equal(status_of(spawn([&] { must(exec("/sleep", arguments)); })), 0);
    must(kill(sleeper.pid()));
}

void closing_under_a_reader_is_safe() {
    int ends[2];
    must(pipe(ends));
    char byte = 0;
    Thread reader([&] { expect_equal(read(ends[0], &byte, 1), 1); });
    await_state(reader.pid(), ProcessState::Sleeping);
    must(close(ends[0]));
    expect_equal(write(ends[1], "x", 1), 1);
    expect_equal(reader.join(), 0);
    expect_equal(byte, 'x');
    expect_equal(write(ends[1], "x", 1), error::broken_pipe);
}

}  // namespace

Span<const Test> thread_tests() {
    static constexpr Test tests[] = {
        {"thread-sharing", threads_share_memory_and_files},
        {"thread-futex", futex_compares_and_wakes},
        {"thread-mutex", mutex_excludes},
        {"thread-atomics", atomics_count_on_every_cpu},
        {"thread-shootdown", unmapping_reaches_other_cpus},
        {"thread-shootdown-race", shootdowns_cross},
        {"thread-exit", exit_takes_the_threads_along},
        {"thread-fork-exec", fork_and_exec_among_threads},
        {"thread-close", closing_under_a_reader_is_safe},
    };
    return tests;
}
