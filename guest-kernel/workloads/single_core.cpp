// Programs for one thread. Each trial gets new random input, or a real branch predictor would learn it.
#include <utility>

#include "guest-kernel/workloads/worker.h"

namespace smpscope::workloads {
namespace {

// Hoare's, on the range from `first` to `last`, both included.
void quicksort(uint32_t* first, uint32_t* last) {
    while (first < last) {
        const uint32_t pivot = first[(last - first) / 2];
        uint32_t* low = first;
        uint32_t* high = last;
        while (low <= high) {
            while (*low < pivot) ++low;
            while (*high > pivot) --high;
            if (low <= high) std::swap(*low++, *high--);
        }
        quicksort(first, high);
        first = low;
    }
}

// FNV-1a over the key's bytes.
uint32_t hash_of(uint32_t key) {
    uint32_t hash = 2166136261;
    for (uint32_t byte = 0; byte < sizeof key; ++byte, key >>= 8) hash = (hash ^ (key & 0xff)) * 16777619;
    return hash;
}

}  // namespace

// An operation is one number.
void sort_numbers(Worker& worker) {
    uint32_t* const numbers = &worker.scratch<uint32_t>();
    const uint32_t count = worker.job.operations;
    uint32_t random = 1;
    for (uint32_t trial = 0; trial < worker.job.trials; ++trial) {
        for (uint32_t n = 0; n < count; ++n) numbers[n] = next_random(random);
        worker.time(trial, [&] { quicksort(numbers, numbers + count - 1); });
        for (uint32_t n = 1; n < count; ++n) worker.expect(numbers[n - 1] <= numbers[n]);
    }
}

// Counts how often each key comes, in a table with linear probing. An operation is one key.
void hash_keys(Worker& worker) {
    struct Slot {
        uint32_t key, count;
    };
    constexpr uint32_t slots = 1 << 14;
    auto& table = worker.scratch<std::array<Slot, slots>>();
    const uint32_t count = worker.job.operations;
    uint32_t random = 1;
    for (uint32_t trial = 0; trial < worker.job.trials; ++trial) {
        for (Slot& slot : table) slot = {};
        worker.time(trial, [&table, count, state = next_random(random) * 69069 | 1]() mutable {
            for (uint32_t n = 0; n < count; ++n) {
                const uint32_t key = next_random(state) % (slots / 2) * 2654435761 | 1;
                uint32_t at = hash_of(key) % slots;
                while (table[at].key != key && table[at].key != 0) at = (at + 1) % slots;
                table[at] = {key, table[at].count + 1};
            }
        });
        uint32_t total = 0;
        for (const Slot& slot : table) total += slot.count;
        worker.expect(total == count);
    }
}

}  // namespace smpscope::workloads
