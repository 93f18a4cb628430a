// What a CPU can spend a cycle on. Each cycle belongs to exactly one part.
#pragma once

#include <array>

#include "emu/ground/types.h"

namespace smpscope {

enum class CyclePart : u8 {
    Executing,
    Mispredictions,
    Spinning,   // whatever a thread does while it waits for a lock that another has
    Polling,    // a loop with `pause` that is not part of such a wait
    OtherCore,  // waiting for a line that another core has, has taken away, or has asked for first
    Caches,     // waiting for the L2 or an L3
    Memory,
    PageWalks,
    Atomics,  // what a fence or a locked instruction costs when it has its lines already
    Devices,
    Seed,    // the pauses that --seed adds
    Halted,  // the only part that is not busy time
};

inline constexpr std::size_t busy_parts = static_cast<std::size_t>(CyclePart::Halted);

// A count of cycles for each part of the busy time.
template <class Count>
struct CyclesByPart {
    std::array<Count, busy_parts> counts{};

    Count& operator[](CyclePart part) { return counts[static_cast<std::size_t>(part)]; }
    Count operator[](CyclePart part) const { return counts[static_cast<std::size_t>(part)]; }

    template <class Other>
    CyclesByPart& operator+=(const CyclesByPart<Other>& other) {
        for (std::size_t part = 0; part < busy_parts; ++part) counts[part] += other.counts[part];
        return *this;
    }
    [[nodiscard]] Cycle total() const {
        Cycle sum = 0;
        for (const Count count : counts) sum += count;
        return sum;
    }
    bool operator==(const CyclesByPart&) const = default;
};

using CycleSplit = CyclesByPart<Cycle>;

}  // namespace smpscope
