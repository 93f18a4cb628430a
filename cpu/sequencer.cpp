#include "cpu/sequencer.h"

namespace smpscope {

namespace {

bool is_fence_or_atomic(const Instruction& insn) {
    return insn.lock || insn.mnemonic == Mnemonic::Mfence ||
           (insn.mnemonic == Mnemonic::Xchg && insn.has_memory_operand());
}

}  // namespace

Sequencer::Sequencer(CpuId id, CoreContext& context, const Core& core) : cpu_(id, context, core, *this) {
    signal_init();
}

void Sequencer::run(Cycle horizon) {
    const Interconnect& interconnect = cpu_.context.memory.interconnect;
    for (Tick end = horizon * ticks_per_cycle; cpu_.time < end;
         end = std::min(horizon, interconnect.next_event()) * ticks_per_cycle) {
        if (!needs_plain_step()) {
            run_quickly(end);
            if (cpu_.time >= cpu_.horizon || stalled_) return;
            if (cpu_.spin_watch.has_stopped()) {
                consider_parking();
                if (parked_) return;
                continue;
            }
        }
        if (!retry_quickly()) step();
        if (std::exchange(paused_, false) || activity_ != Activity::Running) return;
    }
}

// No quick handler changes any of this, so it is asked only when they start.
bool Sequencer::needs_plain_step() const { return unsettled_ || has_interrupt(); }

[[gnu::always_inline]] inline bool Sequencer::is_watched_or_diverted() const {
    return code_changed_ || triple_fault_ || cpu_.interruption || cpu_.debug_traps != 0 || cpu_.has_breakpoints() ||
           cpu_.regs.flags.has(flag::TF | flag::RF) || cpu_.context.lockstep;
}

void Sequencer::run_quickly(Tick horizon) {
    cpu_.horizon = horizon;
    Op* op = cpu_.next ? cpu_.next : cpu_.code_filter.find(cpu_.pc(), cpu_.mode_key, cpu_.time);
    if (!op) return;
    cpu_.front_end.link(op);
    op->run(cpu_, op, clock_for(cpu_.time - horizon));
    cpu_.time = cpu_.time_at(cpu_.clock);
    cpu_.statistics.instructions += count_of(cpu_.clock);
    if (cpu_.stalls) stall();
}

void Sequencer::stall() {
    forget_spin();
    if (!std::exchange(stalled_, true)) step_start_ = cpu_.time;
    cpu_.stalls = false;
    retrying_ = unsettled_ = true;
    set_activity(Activity::Stalled);
}

// Gives a stalled instruction's quick handler time for just that one. False if it is still to be run.
[[gnu::always_inline]] inline bool Sequencer::retry_quickly() {
    if (!retrying_ || !cpu_.next || is_watched_or_diverted() || cpu_.context.debugger) return false;
    const Tick start = cpu_.time;
    run_quickly(start + 1);
    if (cpu_.time == start) return activity_ == Activity::Stalled;
    cpu_.stall_ticks += start - step_start_;
    stalled_ = retrying_ = unsettled_ = false;
    return true;
}

// Only flat code has quick handlers, and there an instruction's address is its instruction pointer.
void Sequencer::settle_ip() {
    if (cpu_.next && cpu_.mode.flat) cpu_.regs.ip = cpu_.next->decoded->address;
}

Cpu& Sequencer::settled_cpu() {
    if (parked_) unpark();
    settle_ip();
    return cpu_;
}

void Sequencer::step() {
    forget_spin();
    settle_ip();
    Op* const op = std::exchange(cpu_.next, nullptr);
    if (!std::exchange(stalled_, false)) step_start_ = cpu_.time;
    cpu_.port.begin(cpu_.time);
    if (cpu_.timeline) cpu_.reach(cpu_.pc(), cpu_.time);
    cpu_.checkpoint();
    cpu_.extra_ticks = 0;

    const Escape::Outcome outcome = cpu_.escape.attempt([&] { advance(op); });
    cpu_.port.end(outcome == Escape::Outcome::Done);
    if (outcome != Escape::Outcome::Done) {
        cpu_.regs.flags = cpu_.saved_flags;
        cpu_.regs.gpr[SP] = cpu_.saved_sp;
        cpu_.front_end.link_later(nullptr);
        if (cpu_.context.debugger) tell_debugger(StepResult::Dropped);
        if (outcome == Escape::Outcome::Faulted) {
            handle(cpu_.escape.fault());
        } else {
            cpu_.next = op;
            stalled_ = true;
            set_activity(Activity::Stalled);
        }
    }
    unsettled_ = stalled_ || is_watched_or_diverted() || (cpu_.context.debugger && debugger_needs_plain_step());
}

[[gnu::always_inline]] inline void Sequencer::advance(Op* op) {
    if (!retrying_ && has_interrupt()) accept_interrupt();
    if (cpu_.interruption || triple_fault_) return deliver();
    if (op && op->decoded->kind == Decoded::Kind::Instruction) return execute(*op);

    if (!cpu_.mode.flat && cpu_.regs.ip > cpu_.regs.segment[CS].limit)
        cpu_.raise_gp("the code runs past the end of its segment");
    if (op && op->decoded->kind == Decoded::Kind::Straddle) {
        cpu_.next = cpu_.front_end.fetch_rest_of(*op);
    } else {
        cpu_.next = cpu_.front_end.fetch_block(cpu_.pc());
        cpu_.front_end.link(cpu_.next);
        code_changed_ = block_lacks_probes_ = false;
    }
    end_step(0);
}

[[gnu::always_inline]] inline void Sequencer::execute(Op& op) {
    const Decoded& decoded = *op.decoded;
    Registers& regs = cpu_.regs;
    if (cpu_.context.debugger && debugger_holds(op)) return;
    if (!cpu_.mode.flat && !is_within(regs.segment[CS], regs.ip, decoded.insn.length)) {
        cpu_.raise_gp("the code runs past the end of its segment");
    }
    if (cpu_.has_breakpoints() && !regs.flags.has(flag::RF) && !cpu_.defers_traps) {
        if (const u32 matches = cpu_.matching_code_breakpoints()) {
            regs.dr6 = (regs.dr6 & ~dr6::breakpoints) | matches;
            cpu_.raise(Vector::Debug, "an instruction breakpoint");
        }
    }
    if (decoded.probed) probe(decoded);
    if (decoded.leaves_function) leave_function(decoded);

    retrying_ = true;
    cpu_.sequel = Cpu::Sequel::NextOp;
    cpu_.next_ip = truncate(regs.ip + decoded.insn.length, cpu_.is_64() ? 8 : 4);
    cpu_.single_steps = regs.flags.has(flag::TF);
    cpu_.defers_traps = cpu_.keeps_resume_flag = false;
    decoded.handler(cpu_, decoded.insn);
    retrying_ = false;
    complete(op);
}

void Sequencer::probe(const Decoded& decoded) {
    if (std::exchange(probed_, true)) return;
    if (interrupted_probe_ == Place{decoded.address, cpu_.regs.gpr[SP]}) return interrupted_probe_.reset();
    if (cpu_.context.observer) cpu_.context.observer->on_probe(cpu_.core, site_of(decoded));
}

void Sequencer::leave_function(const Decoded& decoded) {
    if (cpu_.timeline) cpu_.timeline->mark();
    if (cpu_.announce(decoded)) cpu_.context.observer->on_return(cpu_.core, site_of(decoded));
}

[[gnu::always_inline]] inline void Sequencer::complete(Op& op) {
    using enum Cpu::Sequel;
    const Cpu::Sequel sequel = cpu_.sequel;
    if (sequel == Shutdown) return set_activity(Activity::Shutdown);
    if (sequel == Repeat) {
        cpu_.next = &op;
        cpu_.shadowed_instruction = ~u64{0};
    } else {
        cpu_.regs.ip = cpu_.next_ip;
        if (!cpu_.keeps_resume_flag) cpu_.regs.flags.assign(flag::RF, false);
        if (sequel == NextOp) cpu_.next = &op + 1;
        ++cpu_.statistics.instructions;
        probed_ = false;
    }
    if (std::exchange(code_changed_, false)) cpu_.next = nullptr;
    if (cpu_.single_steps || cpu_.debug_traps != 0) raise_debug_trap();

    const bool halts = sequel == Halt && !cpu_.interruption;
    if (halts) cpu_.report(ControlKind::Halt);
    if (cpu_.timeline && is_fence_or_atomic(op.decoded->insn)) cpu_.note_atomic(op.ticks());
    end_step(sequel == Repeat ? 1 : op.ticks());
    if (halts) {
        set_activity(Activity::Halted);
        wake_if_interrupted();
    }
    if (cpu_.context.debugger)
        tell_debugger(sequel == Repeat || cpu_.interruption ? StepResult::Partial : StepResult::Whole);
}

void Sequencer::end_step(Tick cost) {
    const Tick ready = cpu_.time + cpu_.port.delay() * ticks_per_cycle;
    cpu_.stall_ticks += ready - step_start_;
    cpu_.time = ready + cost + cpu_.extra_ticks;
}

void Sequencer::run_stalled_instruction(Cycle now) {
    resume_at(now);
    if (!retry_quickly()) step();
}

void Sequencer::resume_at(Cycle cycle) {
    cpu_.time = std::max(cpu_.time, cycle * ticks_per_cycle);
    set_activity(Activity::Running);
}

Cycle Sequencer::hidden_cycles(const Access& access) {
    if (access.kind != AccessKind::Load || !retrying_ || !cpu_.next) return 0;
    u64 value = 0;
    std::memcpy(&value, cpu_.context.memory.ram.find(access.physical), std::min<unsigned>(access.size, sizeof value));
    return cpu_.overlap.hidden_cycles({access, value, cpu_.next->decoded->insn, cpu_.regs, cpu_.statistics});
}

void Sequencer::on_code_lost(const CodeWay& way, bool replaced) {
    cpu_.code_filter.forget(way);
    if (!replaced) unsettled_ = code_changed_ = true;
}

CoreStatistics Sequencer::statistics() {
    CoreStatistics counts = settled_cpu().statistics;
    const PortStatistics& port = cpu_.port.statistics();
    counts.stall_cycles = cpu_.stall_ticks / ticks_per_cycle;
    if (is_asleep() && cpu_.context.now > asleep_since_) counts.halted_cycles += cpu_.context.now - asleep_since_;
    counts.transactions = port.transactions;
    counts.hitm_local = port.hitm_local;
    counts.hitm_remote = port.hitm_remote;
    counts.l2_hits = port.l2_hits;
    return counts;
}

}  // namespace smpscope
