// The shape and the latencies of the memory system, as a machine file gives them. Latencies are load-to-use cycles.
#pragma once

#include <array>

#include "cache/types.h"

namespace smpscope {

// `size` is a multiple of `ways` lines. The number of sets need not be a power of two.
struct CacheGeometry {
    u64 size = 0;
    unsigned ways = 0;
};

// How far a request travels. A cluster is the cores that share one L3: a whole socket, or a core complex in one.
enum class Distance : u8 { Local, OtherCluster, OtherSocket };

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

// Which CPU and which memory sit where. CPUs fill the clusters and the sockets in order.
struct Topology {
    unsigned cpus = 1;
    unsigned cpus_per_socket = 1;
    unsigned cpus_per_cluster = 1;  // at most cpus_per_socket
    u64 memory_per_socket = 1;      // RAM is homed in consecutive ranges; the last socket takes the rest

    [[nodiscard]] unsigned socket_of(unsigned cpu) const { return cpu / cpus_per_socket; }
    [[nodiscard]] unsigned sockets() const { return socket_of(cpus - 1) + 1; }
    [[nodiscard]] unsigned cluster_of(unsigned cpu) const {
        const unsigned clusters_per_socket = (cpus_per_socket + cpus_per_cluster - 1) / cpus_per_cluster;
        return socket_of(cpu) * clusters_per_socket + cpu % cpus_per_socket / cpus_per_cluster;
    }
    [[nodiscard]] unsigned clusters() const { return cluster_of(cpus - 1) + 1; }
    [[nodiscard]] unsigned home_of(PhysAddr address) const {
        const u64 range = address / memory_per_socket;
        return range < sockets() ? static_cast<unsigned>(range) : sockets() - 1;
    }
    [[nodiscard]] Distance distance(unsigned a, unsigned b) const {
        if (socket_of(a) != socket_of(b)) return Distance::OtherSocket;
        return cluster_of(a) == cluster_of(b) ? Distance::Local : Distance::OtherCluster;
    }
};

}  // namespace smpscope
