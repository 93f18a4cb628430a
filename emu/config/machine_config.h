// A machine as its file describes it: the caches, the cores and the latencies of the board.
#pragma once

#include <string>

#include "cache/config.h"
#include "cpu/config.h"

namespace smpscope {

// Cycles of the cores' clock.
struct BoardConfig {
    Cycle ipi = 0;  // from the write of the command register to the target's APIC
    Cycle ipi_other_socket = 0;
    Cycle interrupt = 0;    // from the I/O APIC to the target's APIC
    Cycle apic_access = 0;  // a register of the core's own APIC
    Cycle device_read = 0;  // the round trip to a port or to device memory
    Cycle device_write = 0;
    Cycle burst_word = 0;    // each word of `rep ins` or `rep outs` after the first
    Cycle disk_command = 0;  // from a command to its first sector
    Cycle disk_sector = 0;
};

struct MachineConfig {
    std::string name;
    std::string description;
    unsigned cores_per_socket = 0;
    unsigned cores_per_cluster = 0;  // that share an L3; 0 for a whole socket
    CacheConfig caches;
    CoreConfig core;
    BoardConfig board;

    [[nodiscard]] bool has_clusters() const { return cores_per_cluster != 0 && cores_per_cluster < cores_per_socket; }
};

}  // namespace smpscope
