// Programs whose threads share lines without a lock.
#include "guest-kernel/workloads/worker.h"

namespace smpscope::workloads {

// Each thread adds to a counter of its own, in one line with the others' or not.
void count_side_by_side(Worker& worker) {
    const Job& job = worker.job;
    const uint32_t stride = job.kind == Kind::PaddedCounters ? sizeof(Alone<Word>) / sizeof(Word) : 1;
    Word& counter = (&worker.scratch<Word>())[std::size_t{worker.thread} * stride];
    const uint32_t share = job.operations / job.threads;
    if (job.kind == Kind::FalseSharingUnlocked) {
        worker.time_trials([&counter, share] {
            for (uint32_t n = 0; n < share; ++n) counter.store(counter.load(acquire) + 1, release);
        });
    } else {
        worker.time_trials([&counter, share] {
            for (uint32_t n = 0; n < share; ++n) counter.fetch_add(1);
        });
    }
    worker.expect(counter.load() == share * job.trials);
}

// Thread 0 sends numbers to thread 1 through Lamport's queue. An operation is one number.
void pass_through_ring(Worker& worker) {
    constexpr uint32_t capacity = 64;
    struct Ring {
        Alone<Word> sent, received;
        std::array<uint64_t, capacity> slots;
    };
    Ring& ring = worker.scratch<Ring>();
    const uint32_t count = worker.job.operations;
    if (worker.thread == 0) {
        return worker.time_trials([&ring, count] {
            for (uint32_t n = ring.sent.value.load(acquire), end = n + count; n != end; ++n) {
                while (n - ring.received.value.load(acquire) == capacity) pause();
                ring.slots[n % capacity] = n;
                ring.sent.value.store(n + 1, release);
            }
        });
    }
    worker.time_trials([&ring, &worker, count] {
        uint64_t differences = 0;
        for (uint32_t n = ring.received.value.load(acquire), end = n + count; n != end; ++n) {
            while (ring.sent.value.load(acquire) == n) pause();
            differences |= ring.slots[n % capacity] ^ n;
            ring.received.value.store(n + 1, release);
        }
        worker.expect(differences == 0);
    });
}

}  // namespace smpscope::workloads
