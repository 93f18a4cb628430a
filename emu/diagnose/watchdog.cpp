#include "emu/diagnose/watchdog.h"

#include <algorithm>

#include "emu/diagnose/inspector.h"
#include "emu/diagnose/loop_watch.h"
#include "emu/diagnose/stalemate.h"

namespace smpscope {
namespace {

constexpr Cycle shortest_interval = 2'000'000;
// A lock that gives up after a time-out gets this long to do so.
constexpr Cycle age_of_a_deadlock = 2'000'000;
// In milliseconds of guest time. A transfer or a timer that is under way gets the first to end a spin.
constexpr u64 frozen_for = 20;
constexpr u64 awaited_for = 100;
constexpr u64 silent_before_replay = 2'000;
constexpr u64 idle_for = 120'000;

Cycle milliseconds(const Machine& machine, u64 count) { return count * 1000 * machine.config().core.frequency_mhz; }

}  // namespace

Watchdog::Watchdog(Diagnosis& diagnosis)
    : diagnosis_(diagnosis), pulses_(machine_.options().cpus), next_check_(machine_.now() + shortest_interval) {
    const Cycle limit = machine_.options().max_cycles;
    last_watch_ = limit == never ? never : limit - std::min(limit, LoopWatch::duration(pulses_.size()));
}

Watchdog::~Watchdog() = default;

Cycle Watchdog::next_look() const { return std::min({next_check_, last_watch_, watch_ends_}); }

void Watchdog::look() {
    const Cycle now = machine_.now();
    if (now >= watch_ends_) judge_loops();
    if (machine_.ending()) return;
    if (now >= last_watch_) {
        start_watching_loops();
        next_check_ = last_watch_ = watch_ends_ = never;
    }
    if (now < next_check_) return;
    // The longer a run has gone well, the less often it is disturbed.
    next_check_ = now + std::max(shortest_interval, now / 8);
    take_pulses();
    check_locks();
    if (!machine_.ending()) check_silence();
    if (!machine_.ending() && all_seem_stuck()) start_watching_loops();
    last_check_ = now;
}

void Watchdog::take_pulses() {
    constexpr u64 locks_in_a_handler = 16, misses_in_a_handler = 64, loop_size = 256;
    for (CpuId cpu = 0; cpu < pulses_.size(); ++cpu) {
        const Core& core = machine_.engine().core(cpu);
        Pulse& pulse = pulses_[cpu];
        const CoreStatistics counts = core.statistics();
        const u64 interrupts = counts.interrupts - pulse.counts.interrupts;
        const u64 wins =
            (counts.atomics - counts.failed_atomics) - (pulse.counts.atomics - pulse.counts.failed_atomics);
        // In a long queue a CPU wins seldom, but it sees the lock change hands.
        const bool queues = wins > 0 && counts.failed_atomics == pulse.counts.failed_atomics &&
                            counts.transactions - pulse.counts.transactions > interrupts * misses_in_a_handler;
        const bool is_stuck = is_running(core) && counts.halted_cycles == pulse.counts.halted_cycles &&
                              wins <= interrupts * locks_in_a_handler && !queues;
        const bool is_masked = interrupts == 0 && !core.registers().flags.has(flag::IF);
        // A spin may call a helper that lies elsewhere, but then it fails at an atomic or stays in a lock's function.
        const bool stays = core.pc() + loop_size - pulse.pc < 2 * loop_size || pulse.was_taking_lock ||
                           counts.failed_atomics != pulse.counts.failed_atomics || is_masked;
        pulse.stuck_since = is_stuck && stays ? std::min(pulse.stuck_since, last_check_) : never;
        pulse.masked_since = is_masked ? std::min(pulse.masked_since, machine_.now()) : never;
        pulse.counts = counts;
        pulse.pc = core.pc();
        if (is_running(core) && core.registers().cpl == 3) last_sign_of_life_ = machine_.now();
    }
}

void Watchdog::check_locks() {
    bool is_suspect = false;
    for (CpuId cpu = 0; cpu < pulses_.size(); ++cpu) {
        const Core& core = machine_.engine().core(cpu);
        Pulse& pulse = pulses_[cpu];
        const bool is_stuck = pulse.stuck_since < last_check_;
        const bool has_said_all = pulse.masked_since <= last_check_ || console_size_ == machine_.console().size();
        if (is_stuck && has_said_all && diagnosis_.inspector().is_panicking(core)) {
            return machine_.end(
                {StopReason::Panic, ExitStatus::Crashed, fmt::format("the guest panicked on CPU {}", cpu), cpu});
        }
        const bool is_taking_lock = is_stuck && diagnosis_.inspector().is_taking_lock(core);
        is_suspect |= std::exchange(pulse.was_taking_lock, is_taking_lock) && is_taking_lock;
    }
    if (is_suspect) end_if_deadlocked();
}

void Watchdog::end_if_deadlocked() {
    const GuestState* state = diagnosis_.state();
    if (state == nullptr) return;
    for (const Deadlock& deadlock : find_deadlocks(*state, machine_.now() - age_of_a_deadlock)) {
        // Someone at the keyboard can still kill a program.
        const LockClaim& wait = deadlock.links.front().wait;
        if (state->catalog().locks[wait.lock].image != kernel_image && is_input_open()) continue;
        return machine_.end({StopReason::Deadlock, ExitStatus::Hung, "the guest deadlocked", wait.at.cpu});
    }
}

bool Watchdog::is_input_open() const {
    bool is_open = false;
    for (const MachineInput& input : machine_.inputs())
        is_open = input.kind == MachineInput::Kind::Open || (is_open && input.kind != MachineInput::Kind::Close);
    return is_open;
}

// Threads that wait for sleeping locks, or for a wakeup, leave the CPUs looking idle.
void Watchdog::check_silence() {
    const Cycle now = machine_.now();
    const bool has_printed = std::exchange(console_size_, machine_.console().size()) != machine_.console().size();
    const bool has_input = std::exchange(input_count_, machine_.inputs().size()) != machine_.inputs().size();
    if (has_printed || has_input || machine_.console().ends_with(machine_.options().prompt)) last_sign_of_life_ = now;
    const Cycle silence = now - last_sign_of_life_;
    if (silence < milliseconds(machine_, silent_before_replay) || !diagnosis_.inspector().has_markers()) return;
    // A replay of a guest that is busy would cost more than the run.
    const bool is_idle =
        std::ranges::all_of(pulses_, [&](const Pulse& pulse) { return pulse.counts.halted_cycles >= silence / 2; });
    if (!is_idle) return;

    end_if_deadlocked();
    const GuestState* state = diagnosis_.state();
    if (state == nullptr || !state->last_switch() || is_input_open()) return;
    const Cycle last_run = std::max(*state->last_switch(), last_sign_of_life_);
    const bool any_runs = std::ranges::any_of(state->threads(), [](const auto& entry) {
        return entry.second.cpu != no_cpu && entry.first != scheduler_of(entry.second.cpu);
    });
    // A sleep with a time-out looks the same as one for ever, unless its wakeup is known to be lost.
    const bool is_lost = std::ranges::any_of(state->threads(), [&](const auto& entry) {
        return has_lost_wakeup(*state, entry.first, now - milliseconds(machine_, silent_before_replay));
    });
    const bool is_overdue =
        machine_.options().max_cycles == never && now - last_run >= milliseconds(machine_, idle_for);
    if (!any_runs && (is_lost || is_overdue)) {
        machine_.end({StopReason::Hang, ExitStatus::Hung,
                      fmt::format("the guest hung: it has been idle and silent for {} s of its time",
                                  silence / milliseconds(machine_, 1000))});
    }
}

bool Watchdog::has_lasted(Cycle since) const {
    return since != never && machine_.now() - since >= milliseconds(machine_, frozen_for);
}

bool Watchdog::all_are_deaf() const {
    return std::ranges::all_of(pulses_, [&](const Pulse& pulse) { return has_lasted(pulse.masked_since); });
}

bool Watchdog::all_seem_stuck() const {
    bool any_spins = false, any_ignores_interrupt = false;
    for (CpuId cpu = 0; cpu < pulses_.size(); ++cpu) {
        if (!is_running(machine_.engine().core(cpu))) continue;
        if (!has_lasted(pulses_[cpu].stuck_since)) return false;
        any_spins = true;
        any_ignores_interrupt |= has_lasted(pulses_[cpu].masked_since) && !machine_.pending_interrupts(cpu).empty();
    }
    return any_spins && (all_are_deaf() || any_ignores_interrupt);
}

// Whether a CPU has spun, ever since it sent an IPI to one that does not take it.
bool Watchdog::is_ipi_awaited() {
    const GuestState* state = diagnosis_.state();
    for (CpuId cpu = 0; state != nullptr && cpu < pulses_.size(); ++cpu) {
        for (const u8 vector : machine_.pending_interrupts(cpu)) {
            const auto ipi = state->cpu(cpu).ipis.find(vector);
            if (ipi != state->cpu(cpu).ipis.end() && ipi->second.from != cpu && has_lasted(pulses_[cpu].masked_since) &&
                has_lasted(pulses_[ipi->second.from].stuck_since))
                return true;
        }
    }
    return false;
}

void Watchdog::start_watching_loops() {
    if (loops_) machine_.remove_observer(*loops_);
    loops_ = std::make_unique<LoopWatch>(machine_.engine());
    machine_.add_observer(*loops_);
    machine_.refresh_observers();
    watch_ends_ = machine_.now() + LoopWatch::duration(pulses_.size());
}

void Watchdog::judge_loops() {
    watch_ends_ = never;
    machine_.remove_observer(*loops_);
    Digest states;
    for (CpuId cpu = 0; cpu < pulses_.size(); ++cpu) {
        if (pulses_[cpu].stuck_since == never) continue;
        if (!loops_->loop(cpu).is_frozen()) return loops_.reset();
        for (const u64 state : loops_->loop(cpu).states) states.add(state);
    }
    // Where interrupts still come, a handler may be counting towards the end of a spin.
    if (std::exchange(frozen_states_, states.value()) != states.value()) frozen_since_ = machine_.now();
    const bool is_final =
        all_are_deaf() || (machine_.now() - frozen_since_ >= milliseconds(machine_, awaited_for) && is_ipi_awaited());
    if (!is_final) return loops_.reset();
    machine_.end({StopReason::Hang, ExitStatus::Hung,
                  "the guest hung: every CPU is halted, or spins on memory that nothing changes"});
}

}  // namespace smpscope
