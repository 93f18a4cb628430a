// Threads take a lock in a loop, and add to a counter under it until that reaches the job's number of operations.
#include "guest-kernel/workloads/worker.h"

namespace smpscope::workloads {
namespace {

struct TestAndSet {
    void lock(uint32_t) {
        while (locked.exchange(1) != 0) pause();
    }
    void unlock(uint32_t) { locked.store(0, release); }

    Word locked;
};

struct TestAndTestAndSet {
    void lock(uint32_t) {
        do {
            while (locked.load(acquire) != 0) pause();
        } while (locked.exchange(1) != 0);
    }
    void unlock(uint32_t) { locked.store(0, release); }

    Word locked;
};

struct Ticket {
    void lock(uint32_t) {
        const uint32_t mine = next.fetch_add(1);
        while (serving.load(acquire) != mine) pause();
    }
    void unlock(uint32_t) { serving.store(serving.load(acquire) + 1, release); }

    Word next, serving;
};

struct Mcs {
    struct alignas(128) Node {
        std::atomic<Node*> next;
        Word waiting;
    };

    void lock(uint32_t thread) {
        Node& mine = nodes[thread];
        mine.next.store(nullptr, release);
        mine.waiting.store(1, release);
        Node* const previous = tail.exchange(&mine);
        if (!previous) return;
        previous->next.store(&mine, release);
        while (mine.waiting.load(acquire) != 0) pause();
    }
    void unlock(uint32_t thread) {
        Node& mine = nodes[thread];
        if (!mine.next.load(acquire)) {
            if (Node* expected = &mine; tail.compare_exchange_strong(expected, nullptr)) return;
            while (!mine.next.load(acquire)) pause();
        }
        mine.next.load(acquire)->waiting.store(0, release);
    }

    std::atomic<Node*> tail;
    std::array<Node, most_threads> nodes;
};

// A chain of additions, one a cycle, that starts from `value`.
uint32_t work_for(uint32_t cycles, uint32_t value) {
    for (uint32_t left = cycles / 4; left > 0; --left) asm volatile(".rept 4; add %0, %0; .endr" : "+r"(value));
    return value;
}

template <class Lock>
[[gnu::noinline]] void contend(Worker& worker) {
    struct Shared {
        Alone<Lock> lock;
        Alone<uint32_t> counter;
        Alone<Word> turns;
    };
    auto& [lock, counter, turns] = worker.scratch<Shared>();
    const Job job = worker.job;
    const uint32_t thread = worker.thread;
    uint32_t my_turns = 0;
    for (uint32_t trial = 0; trial < job.trials; ++trial) {
        // Each thread learns of the end in a turn of its own.
        const uint32_t last = (trial + 1) * job.operations - job.threads;
        worker.time(trial, [&] {
            for (uint32_t seen = 0; seen < last; ++my_turns) {
                lock.value.lock(thread);
                seen = counter.value;
                const uint32_t result = work_for(job.hold, seen);
                counter.value = seen + 1;
                lock.value.unlock(thread);
                work_for(job.think, result);
            }
        });
    }
    turns.value.fetch_add(my_turns);
    worker.meet();
    worker.expect(counter.value == turns.value.load());
}

}  // namespace

void contend_for_lock(Worker& worker) {
    switch (worker.job.kind) {
    case Kind::TasLock: return contend<TestAndSet>(worker);
    case Kind::TtasLock: return contend<TestAndTestAndSet>(worker);
    case Kind::TicketLock: return contend<Ticket>(worker);
    default: return contend<Mcs>(worker);
    }
}

}  // namespace smpscope::workloads
