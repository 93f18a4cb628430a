// Names the variables on threads' stacks. When other threads use such memory, the frame that has it is announced as an
// object, whose type has a member for each variable. It is freed when its function returns. The
// thread-local and per-CPU variables behind a running CPU's FS or GS are announced likewise.
#pragma once

#include <map>
#include <set>

#include "emu/record/call_stacks.h"
#include "emu/record/firing.h"

namespace smpscope {

class Engine;

class StackVariables {
public:
    explicit StackVariables(CallStacks& calls) : calls_(calls) {}

    // Appends an Object if `core` uses `address` in a frame of the image that has not been announced. `engine` gives
    // the functions that the cores are in; without it, only `core`'s own is looked at.
    void announce(const Core& core, const Engine* engine, const Image& image, const Firing& use,
                  std::vector<Firing>& firings);
    // False is sure, and quick.
    [[nodiscard]] bool is_due(PhysAddr physical, Cycle cycle) const {
        const Look& look = looks_[physical / line_size % looks_.size()];
        return look.line != line_of(physical) || cycle >= look.until;
    }
    void free(const Core& core, const OpenCall& call, std::vector<Firing>& firings);

private:
    struct Look {
        LineAddr line{};
        Cycle until = 0;
    };

    bool announce_in(const Core& core, CallStacks::Calls& calls, const Core* runner, const Image& image,
                     const Firing& use, std::vector<Firing>& firings);

    bool announce_locals(const Core& core, const Core& owner, const Image& image, const Firing& use,
                         std::vector<Firing>& firings);

    CallStacks& calls_;
    std::set<PhysAddr> announced_locals_;
    std::vector<Look> looks_{4096};                              // by line
    std::multimap<std::pair<u64, VirtAddr>, Firing> announced_;  // by the space and the slot of the function's call
};

}  // namespace smpscope
