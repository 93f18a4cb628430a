// How a debugger pauses a machine between two instructions. Unlike an Observer it may end a run_until() in the middle
// of a window, but it changes no more than one does: the next run_until() takes up where this one left off.
#pragma once

#include "emu/ground/types.h"

namespace smpscope {

class Core;

enum class StepResult : u8 {
    Dropped,  // it stalled or faulted, and its accesses did not happen
    Partial,  // one round of a repeated instruction, or an `int` that has yet to enter its handler
    Whole,    // an instruction is over, or a handler has been entered
};

// Only the plain path calls it, so a breakpoint's instruction has to be probed: see Observer::wants_probe(). Whoever
// answers "pause" also calls Engine::stop().
class Debugger {
public:
    virtual ~Debugger() = default;

    // Keeps the core on the plain path. The answer holds until Engine::set_debugger().
    [[nodiscard]] virtual bool wants_every_instruction(CpuId cpu) const = 0;

    // A core that is paused here has not begun the instruction, and asks again. A shared action cannot wait.
    [[nodiscard]] virtual bool pauses_before(const Core& core, bool can_wait) = 0;
    [[nodiscard]] virtual bool pauses_after(const Core& core, StepResult result) = 0;

    // A load or a store that the hit filter did not take. True keeps its line out of the filter.
    [[nodiscard]] virtual bool watches(CpuId cpu, VirtAddr address, unsigned size, bool write) = 0;
};

}  // namespace smpscope
