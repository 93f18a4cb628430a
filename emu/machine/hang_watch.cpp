#include "emu/machine/hang_watch.h"

#include <utility>

namespace smpscope {
namespace {

constexpr u64 microseconds_between_checks = 2000;
// A square wave takes two events to rise again, and its interrupt a third to arrive.
constexpr unsigned quiet_rounds_of_a_hang = 4;

}  // namespace

HangWatch::HangWatch(Board& board, const Engine& engine, const InputDevice& input, BoardListener& listener)
    : board_(board), engine_(engine), input_(input), listener_(listener) {
    timer_.set_in(board_.clock.microseconds(microseconds_between_checks));
}

void HangWatch::check() {
    bool any_runs = false, any_interruptible = false;
    u64 instructions = 0;
    for (CpuId cpu = 0; cpu < static_cast<CpuId>(engine_.cpus()); ++cpu) {
        const Core& core = engine_.core(cpu);
        any_runs |= core.activity() == Activity::Running || core.activity() == Activity::Stalled;
        any_interruptible |= core.activity() == Activity::Halted && core.registers().flags.has(flag::IF);
        instructions += core.statistics().instructions;
    }
    const bool has_run = std::exchange(instructions_, instructions) != instructions;
    const bool awaits_input = input_open && any_interruptible && input_.interrupts_on_input() && input_.is_ready();
    quiet_rounds_ = any_runs || has_run || awaits_input ? 0 : quiet_rounds_ + 1;

    if (quiet_rounds_ > quiet_rounds_of_a_hang) {
        listener_.end({StopReason::Hang, ExitStatus::Hung,
                       fmt::format("the guest hung: every CPU is halted, {} (CPU 0 at {:#x})",
                                   any_interruptible ? "and no interrupt will come" : "with interrupts off",
                                   engine_.core(0).pc())});
    }
    const Cycle from = std::max(board_.clock.now(), quiet_rounds_ == 0 ? 0 : board_.last_event());
    timer_.set(from + board_.clock.microseconds(microseconds_between_checks));
}

}  // namespace smpscope
