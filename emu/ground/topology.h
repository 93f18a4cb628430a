// The layout of a machine: its sockets, the clusters of cores in them, and the distances between those.
#pragma once

#include "emu/ground/types.h"

namespace smpscope {

// How far a request travels. A cluster is the cores that share one L3: a whole socket, or a core complex in one.
enum class Distance : u8 { Local, OtherCluster, OtherSocket };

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
