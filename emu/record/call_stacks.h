// The calls that have not returned yet, as the machine saw them. This needs neither frame pointers nor unwind tables,
// keeps the caller of a leaf function, and goes on through interrupts, exceptions and system calls.
//
// A call is known by its slot, which is the address of its return address. So it does not matter where a function's
// symbol ends, and a tail call goes on with the old call. A return from a slot that the CPU's stack does not have means
// that the guest has switched threads: the stack is put aside, and the one that has the slot takes its place.
#pragma once

#include <array>
#include <map>
#include <utility>
#include <vector>

#include "cpu/core.h"

namespace smpscope {

struct Hook;

struct OpenCall {
    enum class Kind : u8 { Call, Interrupt, SystemCall };

    VirtAddr slot = 0;
    VirtAddr return_address = 0;
    u64 frame_pointer = 0;  // the caller's
    u64 space = 0;          // CR3 for a call in ring 3, and otherwise 0
    Kind kind = Kind::Call;
    bool user = false;

    // What is to happen when it returns.
    bool ends_region = false;
    bool has_named_variables = false;
    const Hook* awaited = nullptr;  // the acquire function of a lock profile that it has entered
    const Hook* entered = nullptr;  // the last function of a profile that it has entered

    [[nodiscard]] bool is_watched() const { return ends_region || has_named_variables || awaited != nullptr; }
};

class CallStacks {
public:
    using Calls = std::vector<OpenCall>;  // outermost first

    // A restored machine has calls that nobody saw. Its stacks are continued along the frame pointers.
    void expect_older_calls() { has_older_calls_ = true; }

    void on_call(const Core& core, VirtAddr slot, VirtAddr return_address);
    void on_fast_system_call(const Core& core, VirtAddr return_address);
    void on_control(const Core& core, const ControlEvent& event);
    // Says whether the call is watched. take_returning() then gives it, once.
    bool before_return(const Core& core, VirtAddr slot);
    [[nodiscard]] OpenCall take_returning(CpuId cpu) { return std::exchange(cpus_[cpu].returning, {}); }

    // For a core at the first instruction of a function.
    [[nodiscard]] OpenCall& entered_call(const Core& core);
    [[nodiscard]] std::span<const OpenCall> calls_of(const Core& core) const;
    // How many interrupts, exceptions and system calls the core is in.
    [[nodiscard]] u32 handlers_of(const Core& core) const;
    // Appends `pc`, and then the return addresses.
    void walk(const Core& core, VirtAddr pc, std::vector<u64>& addresses) const;
    // A hash of `pc` and its nearest callers. It tells apart the uses of a small function that wraps an instruction.
    [[nodiscard]] u64 context_of(const Core& core, VirtAddr pc) const;

    [[nodiscard]] Calls& running_on(CpuId cpu) { return cpus_[cpu].calls; }
    void for_each_put_aside(auto visit) {
        for (auto& [place, calls] : put_aside_) visit(calls);
    }

private:
    struct Cpu {
        Calls calls;
        VirtAddr last_return = 0;  // its slot, until the next call
        OpenCall returning;
    };
    using Place = std::pair<u64, VirtAddr>;  // the space and the slot of a stack's innermost call

    Calls& settled(const Core& core);
    void push(const Core& core, OpenCall call);
    void return_from_interrupt(const Core& core);
    void switch_stack(Calls& calls, Place place, u64 reach);

    std::array<Cpu, max_cpus> cpus_;
    std::map<Place, Calls> put_aside_;
    bool has_older_calls_ = false;
};

}  // namespace smpscope
