// A marker that fired, or the marker that a profile's function or a step of a discovered lock stands for.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "emu/symbols/image.h"

namespace smpscope {

struct Firing {
    Cycle cycle = 0;
    std::array<u64, 3> arguments{};
    PhysAddr physical = 0;  // of the first argument
    // With a profile: the physical address of the return address, which pairs a call's entry with its return. The
    // return does not have the lock.
    u64 call = 0;
    u64 transactions = 0;  // the core's counts so far
    u64 failed_atomics = 0;
    CpuId cpu = 0;
    MarkerKind kind = MarkerKind::LockWait;
    bool user = false;
    bool interrupts_enabled = false;
    bool is_try = false;
    bool is_discovered = false;
    // A discovered wait shows only when its first access is over. It has then lasted this long, and may have been
    // contended.
    bool was_contended = false;
    u32 waited = 0;
    std::optional<u32> frame_offset{};  // for an Object on a stack: where in the frame its memory starts
    // The name or message that the arguments lead to. By the end of a long window its memory may have been reused.
    std::string text{};
};

}  // namespace smpscope
