// What a core counts, observed or not.
#pragma once

#include "emu/ground/types.h"

namespace smpscope {

struct CoreStatistics {
    u64 instructions = 0;
    Cycle halted_cycles = 0;  // in hlt, or waiting for a SIPI
    Cycle stall_cycles = 0;   // waiting for a line, the store buffer or a device
    u64 transactions = 0;     // requests that the directory served
    u64 hitm_local = 0;       // those that found the line Modified in another core of this socket
    u64 hitm_remote = 0;
    u64 l2_hits = 0;
    u64 page_walks = 0;
    u64 atomics = 0;
    u64 failed_atomics = 0;  // a compare-and-swap that lost; an xchg or bts that found the value it wrote
    u64 mispredictions = 0;
    u64 interrupts = 0;
    u64 exceptions = 0;
};

}  // namespace smpscope
