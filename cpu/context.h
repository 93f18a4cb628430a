// What the cores of one machine share.
#pragma once

#include "cache/memory_port.h"
#include "cpu/bus.h"
#include "cpu/code/code_cache.h"
#include "cpu/config.h"
#include "cpu/debugger.h"
#include "cpu/observer.h"

namespace smpscope {

struct CoreContext {
    CoreConfig config;
    SharedMemory& memory;
    Bus& bus;
    Topology topology;
    u64 seed = 0;
    bool lockstep = false;  // no hit filter and no quick handlers: every instruction takes the plain path
    CodeCache code;
    Observer* observer = nullptr;
    Debugger* debugger = nullptr;
    bool follows_calls = false;             // the observer does
    std::array<bool, 2> reports_atomics{};  // below ring 3, and in it

    u64 address_lines = ~u64{0};  // without bit 20 while the A20 gate is closed

    Cycle now = 0;  // every core has reached this cycle
    bool in_window = false;
    Cycle pause_before = never;  // where the debugger cuts this window short
    CpuSet running = 0;
};

}  // namespace smpscope
