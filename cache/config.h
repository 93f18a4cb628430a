// The shape and the latencies of the memory system, as a machine file gives them. Latencies are load-to-use cycles.
#pragma once

#include <array>

#include "emu/ground/topology.h"
#include "emu/ground/types.h"

namespace smpscope {

// `size` is a multiple of `ways` lines. The number of sets need not be a power of two.
struct CacheGeometry {
    u64 size = 0;
    unsigned ways = 0;
};

// What it costs to get a line from one distance.
struct LatencyRow {
    Cycle peer_l1 = 0;     // Modified in another core's L1
    Cycle peer_l2 = 0;     // Modified in another core's L2
    Cycle peer_clean = 0;  // Exclusive in another core, which has to be asked whether it wrote
    Cycle l3 = 0;
    Cycle memory = 0;
    Cycle invalidate = 0;  // a write to a line that a core at this distance shares
};

struct CacheConfig {
    CacheGeometry l1i, l1d, l2, l3;
    Cycle l1_latency = 0;
    Cycle l2_latency = 0;
    bool l3_inclusive = true;           // otherwise the L3 holds only what the L2s evict
    std::array<LatencyRow, 3> latency;  // by Distance

    // The trip from a core to the directory: at least 1, and at most the smallest figure in `latency`. No core
    // can affect another sooner than this, which is what lets the engine run cores side by side.
    Cycle request_trip = 0;
    // The trip of the next waiting request to a line's new holder, which keeps the line in the meantime.
    Cycle forward_trip = 0;
    Cycle per_sharer = 0;  // added to an invalidation for each sharer after the first
    // A load of a line that another core has Modified takes it whole, in the hope that a store will follow.
    bool migratory = false;

    unsigned store_buffer_entries = 0;  // 1 to 256
    unsigned miss_slots = 0;            // store misses that one core has under way at once: 1 to 64

    [[nodiscard]] const LatencyRow& at(Distance distance) const { return latency[static_cast<unsigned>(distance)]; }
};

}  // namespace smpscope
