// The records that the memory system makes. The two together give every change of a MESI state.
#pragma once

#include "emu/ground/topology.h"
#include "emu/ground/types.h"

namespace smpscope {

enum class Mesi : u8 { Invalid, Shared, Exclusive, Modified };

enum class AccessKind : u8 { Load, Store, Atomic, Fetch, PageWalk };

// Who supplied the line, or for an Upgrade only the right to write it.
enum class Source : u8 { StoreBuffer, L1, L2, L3, PeerL1, PeerL2, Memory, Upgrade, Device };

constexpr bool is_private(Source source) { return source <= Source::L2; }

// One access to one line. Every directory transaction has exactly one such record, with a source from L3 to Upgrade.
// So has every device access, and every private hit that turns Exclusive into Modified. Other private hits are
// reported only on request; a store that misses then has two records, StoreBuffer first and its transaction later.
struct Access {
    Cycle cycle = 0;   // when the states changed
    Cycle issued = 0;  // when the core asked; it has the data at issued + latency
    VirtAddr pc = 0;
    VirtAddr address = 0;  // for a PageWalk, the address being translated
    PhysAddr physical = 0;
    u32 latency = 0;
    u32 queued = 0;  // the part of the latency spent behind other requests for the line
    CpuId cpu = 0;
    CpuId peer = no_cpu;  // the core that held the line Exclusive or Modified
    u8 size = 0;
    AccessKind kind = AccessKind::Load;
    Source source = Source::L1;
    Distance distance = Distance::Local;
    Mesi before = Mesi::Invalid;  // in this core
    Mesi after = Mesi::Invalid;
    Mesi peer_before = Mesi::Invalid;  // Modified makes this a HITM
    bool user = false;                 // made in ring 3

    bool operator==(const Access&) const = default;
};

// The bytes of a line that a core has read and written.
struct Touched {
    ByteMask read = 0;
    ByteMask written = 0;

    Touched& operator|=(const Touched& other) {
        read |= other.read;
        written |= other.written;
        return *this;
    }
    bool operator==(const Touched&) const = default;
};

enum class ReleaseCause : u8 { PeerRead, PeerWrite, Eviction, Dma, Flush, StillHeld };

// A core gives up a line, or the right to write it. It comes before the Access that causes it, in the same cycle.
// StillHeld changes no state: it reports the bytes of a line that is cached when a recording ends.
struct LineRelease {
    Cycle cycle = 0;
    LineAddr line{};
    Touched touched;  // since the core got the line, or since its last LineRelease of it
    CpuId cpu = 0;
    CpuId by = no_cpu;  // for PeerRead and PeerWrite
    Mesi before = Mesi::Invalid;
    Mesi after = Mesi::Invalid;
    ReleaseCause cause = ReleaseCause::Eviction;

    bool operator==(const LineRelease&) const = default;
};

}  // namespace smpscope
