// Which of the CPUs' actions are ordered, by vector clocks (Fidge; Mattern, 1988).
//
// A clock has an entry for each CPU, not for each thread. What one CPU does is in order whichever threads do it, since
// that is what a kernel's per-CPU data relies on; and a thread carries its clock from the CPU it leaves to the next.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <unordered_map>
#include <utility>
#include <vector>

#include "emu/trace/sink.h"

namespace smpscope {

class HappensBefore {
public:
    explicit HappensBefore(unsigned cpus);

    // The stamp for what the CPU does now, and whether what another did at a stamp is ordered before it.
    [[nodiscard]] u64 stamp(CpuId cpu) const { return cpus_[cpu][cpu]; }
    [[nodiscard]] bool precedes(CpuId other, u64 stamp, CpuId cpu) const { return stamp <= cpus_[cpu][other]; }

    // Through a word of memory: an atomic's store and load, or the markers Publish and Observe.
    void publish(CpuId cpu, PhysAddr address) { release(cpu, words_[address / page_size][address]); }
    void observe(CpuId cpu, PhysAddr address);
    // For a load that may turn out to be the first half of an unlocked update. It counts unless decide() says no.
    void maybe_observe(CpuId cpu, PhysAddr address) { undecided_[cpu] = address; }
    void decide(CpuId cpu, bool counts) {
        if (const auto address = std::exchange(undecided_[cpu], std::nullopt); address && counts)
            observe(cpu, *address);
    }
    void forget_page(PhysAddr address) { words_.erase(address / page_size); }

    void take(const LockEvent& event);
    void take(const ThreadEvent& event);
    void take(const IpiEvent& event) { release(event.from, interrupts_[event.to]); }
    void take(const ControlEvent& event);

private:
    using Clock = std::vector<u64>;  // empty until something is released into it

    // Readers of a lock are ordered with its writers, but not with each other.
    struct LockClocks {
        Clock writers, readers;
    };

    void release(CpuId cpu, Clock& into);
    void acquire(CpuId cpu, const Clock& from);

    std::vector<Clock> cpus_;
    std::array<std::optional<PhysAddr>, max_cpus> undecided_;
    std::vector<Clock> interrupts_;  // the IPIs on their way to each CPU
    std::vector<LockClocks> locks_;  // by LockId
    std::unordered_map<u64, Clock> threads_;
    std::unordered_map<u64, std::unordered_map<PhysAddr, Clock>> words_;  // by page
};

}  // namespace smpscope
