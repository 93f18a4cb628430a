// What instructions cost on a core, as a machine file gives it. Figures are cycles, at most 2000 each.
#pragma once

#include "emu/ground/types.h"

namespace smpscope {

struct CoreConfig {
    unsigned frequency_mhz = 0;
    unsigned issue_width = 0;  // instructions a cycle: 1 to 8
    unsigned load_ports = 0;   // loads a cycle
    unsigned store_ports = 0;
    unsigned reorder_buffer = 0;  // how many instructions the core looks past a miss; 1 overlaps no misses

    Cycle store_forward = 0;  // from a store to a load of what it stored
    Cycle multiply = 0;
    Cycle divide32 = 0;
    Cycle divide64 = 0;
    Cycle locked = 0;    // a locked instruction on a line that the core owns
    Cycle exchange = 0;  // xchg with memory, likewise
    Cycle split_lock = 0;
    Cycle fence = 0;
    Cycle pause = 0;
    Cycle rdtsc = 0;
    Cycle cpuid = 0;
    Cycle mispredict = 0;
    Cycle interrupt = 0;    // entering a handler through a gate; iret costs the same
    Cycle fast_system = 0;  // sysenter, sysexit and their kin
    Cycle system = 0;       // loading a control register, a descriptor table or an MSR; far transfers

    unsigned tlb_entries = 0;   // first level, for data and again for code: a multiple of 4, at most 256
    unsigned tlb2_entries = 0;  // second level, shared: a multiple of 8, at most 8192
    Cycle tlb2_latency = 0;
};

}  // namespace smpscope
