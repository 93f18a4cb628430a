// Why a run ended.
#pragma once

#include <string>
#include <string_view>

#include "emu/base/error.h"
#include "emu/ground/types.h"

namespace smpscope {

enum class StopReason : u8 {
    Prompt,    // the prompt after the last command
    Until,     // the text that was waited for
    ExitPort,  // the guest wrote its result to the exit port
    PowerOff,
    Reset,
    Panic,
    TripleFault,
    Unsupported,  // a feature that is not emulated
    Hang,         // every CPU is halted, and nothing can wake one
    Deadlock,
    CycleLimit,
    Requested,  // by the user or the program that drives the machine
};

// As in the statistics: "prompt", "triple-fault".
std::string_view name_of(StopReason reason);

struct Ending {
    StopReason reason = StopReason::Requested;
    ExitStatus status = ExitStatus::Done;
    std::string message{};  // one line for the user; empty if there is nothing to say
    CpuId cpu = no_cpu;     // the one that caused it, if one did
    u32 exit_value = 0;     // for ExitPort
    Cycle cycle = 0;        // the machine fills it in
};

}  // namespace smpscope
