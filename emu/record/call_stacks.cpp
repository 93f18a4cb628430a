#include "emu/record/call_stacks.h"

#include <algorithm>
#include <ranges>

#include "emu/record/guest_memory.h"

namespace smpscope {
namespace {

// A slot this close below the stack pointer is taken to be on the same stack.
constexpr u64 nearby = 8 << 10;

bool is_user(const Core& core) { return core.registers().cpl == 3; }
u64 space_of(const Core& core) { return is_user(core) ? core.registers().cr3 : 0; }

// A longjmp, or a kernel that resets its stack pointer, leaves calls that never return.
bool is_dead(const OpenCall& call, VirtAddr top, bool user) {
    return call.user == user && top - call.slot - 1 < nearby;
}

void drop_dead(CallStacks::Calls& calls, VirtAddr top, bool user) {
    while (!calls.empty() && is_dead(calls.back(), top, user)) calls.pop_back();
}

}  // namespace

// A core that is back in ring 3 has left all that the kernel called.
CallStacks::Calls& CallStacks::settled(const Core& core) {
    Calls& calls = cpus_[core.id()].calls;
    while (!calls.empty() && !calls.back().user && is_user(core)) calls.pop_back();
    return calls;
}

void CallStacks::push(const Core& core, OpenCall call) {
    constexpr std::size_t deepest = 4096;
    Calls& calls = settled(core);
    drop_dead(calls, call.slot + 1, call.user);
    if (calls.size() == deepest) calls.erase(calls.begin(), calls.begin() + deepest / 2);
    call.frame_pointer = core.registers().gpr[BP];
    calls.push_back(call);
    cpus_[core.id()].last_return = 0;
}

void CallStacks::on_call(const Core& core, VirtAddr slot, VirtAddr return_address) {
    push(core, {.slot = slot, .return_address = return_address, .space = space_of(core), .user = is_user(core)});
}

void CallStacks::on_fast_system_call(const Core& core, VirtAddr return_address) {
    push(core, {.slot = stack_top(core), .return_address = return_address, .kind = OpenCall::Kind::SystemCall});
}

void CallStacks::on_control(const Core& core, const ControlEvent& event) {
    if (event.kind <= ControlKind::SoftwareInterrupt) {
        // As a return address does, this points just behind the place.
        push(core, {.slot = stack_top(core), .return_address = event.pc + 1, .kind = OpenCall::Kind::Interrupt});
    } else if (event.kind == ControlKind::InterruptReturn) {
        return_from_interrupt(core);
    } else if (event.kind == ControlKind::Startup || event.kind == ControlKind::Init) {
        cpus_[core.id()] = {};
    }
}

// Some kernels switch threads by returning from another thread's interrupt.
void CallStacks::return_from_interrupt(const Core& core) {
    constexpr u64 small_frame = 1 << 10, largest_frame = 1 << 20;
    const VirtAddr top = stack_top(core);
    Calls& calls = settled(core);
    if (!calls.empty() && calls.back().kind == OpenCall::Kind::Interrupt) {
        calls.pop_back();
    } else {
        drop_dead(calls, top, is_user(core));
    }
    if (!calls.empty() && calls.back().kind != OpenCall::Kind::Call) return;
    const Place place{space_of(core), top};
    const u64 distance = !calls.empty() && calls.back().space == place.first ? calls.back().slot - top : never;
    const auto other = put_aside_.lower_bound(place);
    const bool is_nearer = other != put_aside_.end() && other->first.first == place.first &&
                           other->first.second - top < std::min(distance, small_frame);
    if (is_nearer || distance > largest_frame) switch_stack(calls, place, small_frame);
}

// Takes the stack whose innermost call is at `place` or less than `reach` above it, or else an empty one.
void CallStacks::switch_stack(Calls& calls, Place place, u64 reach) {
    constexpr std::size_t most_stacks = 1 << 14;
    Calls next;
    if (const auto found = put_aside_.lower_bound(place);
        found != put_aside_.end() && found->first.first == place.first && found->first.second - place.second < reach)
        next = std::move(put_aside_.extract(found).mapped());
    if (put_aside_.size() == most_stacks) put_aside_.clear();
    if (!calls.empty()) put_aside_[{calls.back().space, calls.back().slot}].swap(calls);
    calls = std::move(next);
}

bool CallStacks::before_return(const Core& core, VirtAddr slot) {
    Cpu& cpu = cpus_[core.id()];
    if (std::exchange(cpu.last_return, slot) == slot) return cpu.returning.is_watched();
    Calls& calls = settled(core);
    const auto has_slot = [&] { return !calls.empty() && calls.back().slot == slot; };
    if (!has_slot()) {
        const Place place{space_of(core), slot};
        // The stack of the thread that is left may lie just below, and must not pass for dead calls.
        const bool is_own = std::ranges::any_of(calls, [&](const OpenCall& call) { return call.slot == slot; });
        if (is_own) {
            while (!has_slot()) calls.pop_back();
        } else if (!calls.empty() && calls.back().kind != OpenCall::Kind::Call && !put_aside_.contains(place)) {
            return (cpu.returning = {}).is_watched();
        } else {
            switch_stack(calls, place, 1);
        }
    }
    cpu.returning = has_slot() ? calls.back() : OpenCall{};
    if (has_slot()) calls.pop_back();
    return cpu.returning.is_watched();
}

OpenCall& CallStacks::entered_call(const Core& core) {
    Calls& calls = settled(core);
    if (calls.empty() || calls.back().slot != stack_top(core))
        on_call(core, stack_top(core), stack_word(core, 0).value_or(0));
    return calls.back();
}

std::span<const OpenCall> CallStacks::calls_of(const Core& core) const {
    std::span<const OpenCall> calls = cpus_[core.id()].calls;
    const bool user = is_user(core);
    const VirtAddr top = stack_top(core);
    while (!calls.empty() && ((user && !calls.back().user) || is_dead(calls.back(), top, user)))
        calls = calls.first(calls.size() - 1);
    return calls;
}

u32 CallStacks::handlers_of(const Core& core) const {
    const auto is_handler = [](const OpenCall& call) { return call.kind != OpenCall::Kind::Call; };
    return static_cast<u32>(std::ranges::count_if(calls_of(core), is_handler));
}

void CallStacks::walk(const Core& core, VirtAddr pc, std::vector<u64>& addresses) const {
    const std::span<const OpenCall> calls = calls_of(core);
    const std::size_t depth = std::min<std::size_t>(calls.size(), deepest_stack);
    addresses.push_back(pc);
    for (const OpenCall& call : std::views::reverse(calls.last(depth))) addresses.push_back(call.return_address);
    // A process that was forked has calls that only its parent made.
    if (depth == deepest_stack || (!has_older_calls_ && !is_user(core))) return;
    if (calls.empty()) return follow_frame_pointers(core, register_value(core, BP), stack_top(core), addresses);
    follow_frame_pointers(core, calls.front().frame_pointer, calls.front().slot, addresses);
}

u64 CallStacks::context_of(const Core& core, VirtAddr pc) const {
    constexpr std::size_t depth = 4;
    const std::span<const OpenCall> calls = calls_of(core);
    u64 hash = pc;
    for (const OpenCall& call : std::views::reverse(calls.last(std::min(calls.size(), depth)))) {
        if (call.kind != OpenCall::Kind::Call) break;
        hash = hash * golden_ratio + call.return_address;
    }
    return hash * golden_ratio + space_of(core);
}

}  // namespace smpscope
