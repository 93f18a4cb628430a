// The accounts of the two ways to end badly, from what is known by then. Whatever needs a replay may be missing.
#pragma once

#include "emu/diagnose/guest_state.h"
#include "emu/diagnose/inspector.h"
#include "emu/diagnose/trail.h"
#include "emu/diagnose/write_watch.h"

namespace smpscope {

struct Evidence {
    Machine& machine;
    Inspector& inspector;
    const GuestState* state = nullptr;
    const Trail* trail = nullptr;
    const LoopWatch* loops = nullptr;
    std::vector<LastWrite> writes{};
};

// A triple fault, a panic, or a feature that is not emulated.
[[nodiscard]] Finding report_crash(const Evidence& evidence);
// A deadlock, a hang or the cycle limit.
[[nodiscard]] Finding report_hang(const Evidence& evidence);

// If a thread has run on two CPUs at once, whatever followed is only a symptom, and the finding is put second.
void blame_double_run(Finding& finding, const GuestState& state);

// Details that both give of a CPU: how it was started, if it has not got far, and the locks that it holds.
void add_startup(Finding& finding, const Evidence& evidence, CpuId cpu);
void add_holds(Finding& finding, const GuestState& state, ThreadKey thread);

}  // namespace smpscope
