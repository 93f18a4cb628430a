// The sequencer's part in interrupts and exceptions: when one is taken, and what follows a fault.
#include "cpu/protection/interrupts.h"
#include "cpu/sequencer.h"

namespace smpscope {

void Sequencer::accept_interrupt() {
    if (cpu_.interruption || triple_fault_ || cpu_.statistics.instructions == cpu_.shadowed_instruction) return;
    u8 vector = static_cast<u8>(Vector::Nmi);
    if (nmi_pending_ && !cpu_.nmi_blocked) {
        nmi_pending_ = false;
        cpu_.nmi_blocked = true;
    } else {
        Bus& bus = cpu_.context.bus;
        if (bus.interrupt_is_external(cpu_.id)) cpu_.take_turn();
        BusCycle cycle = cpu_.bus_cycle();
        vector = bus.acknowledge_interrupt(cycle);
        cpu_.pay_for(cycle);
    }
    ++cpu_.statistics.interrupts;
    cpu_.interruption = {Interruption::Kind::External, vector, std::nullopt, cpu_.regs.ip};
}

void Sequencer::deliver() {
    cpu_.front_end.link_later(nullptr);
    if (cpu_.timeline) cpu_.timeline->mark();
    if (triple_fault_) {
        cpu_.take_turn();
        triple_fault_ = false;
        set_activity(Activity::Shutdown);
        return cpu_.context.bus.on_triple_fault(cpu_.id);
    }

    const Interruption interruption = *cpu_.interruption;
    const Place place{cpu_.pc(), cpu_.regs.gpr[SP]};
    cpu_.drain_stores();
    enter_handler(cpu_, interruption);
    cpu_.interruption.reset();
    cpu_.shadowed_instruction = ~u64{0};
    if (std::exchange(probed_, false)) interrupted_probe_ = place;

    if (Observer* observer = cpu_.context.observer) {
        const ControlKind kind = interruption.kind == Interruption::Kind::External ? ControlKind::Interrupt
                                 : interruption.kind == Interruption::Kind::Fault  ? ControlKind::Exception
                                                                                   : ControlKind::SoftwareInterrupt;
        observer->on_control({cpu_.core.now(), place.pc, interruption.vector, cpu_.id, kind});
    }
    cpu_.single_steps = cpu_.defers_traps = false;
    if (cpu_.debug_traps != 0) raise_debug_trap();
    end_step(std::max<Tick>(cpu_.context.config.interrupt * ticks_per_cycle, 1));
    if (cpu_.context.debugger) tell_debugger(StepResult::Whole);
}

void Sequencer::handle(const Fault& fault) {
    if (!cpu_.interruption || cpu_.interruption->kind != Interruption::Kind::Fault) exception_chain_.clear();
    RaisedException raised{cpu_.core.now(), cpu_.pc(), fault, std::nullopt};
    if (cpu_.interruption) raised.while_entering = cpu_.interruption->vector;
    constexpr std::size_t longest_chain = 8;  // benign exceptions can follow each other without end
    if (exception_chain_.size() < longest_chain) exception_chain_.push_back(raised);
    ++cpu_.statistics.exceptions;

    if (fault.vector == Vector::PageFault) cpu_.regs.cr2 = fault.address;
    cpu_.interruption = escalate(fault, cpu_.interruption, cpu_.regs.ip);
    triple_fault_ = !cpu_.interruption;
    retrying_ = false;
    cpu_.debug_traps = 0;
    cpu_.update_mode();
    end_step(ticks_per_cycle);
}

// Single steps and data breakpoints trap after their instruction (Intel SDM 3B, 17.3.1).
void Sequencer::raise_debug_trap() {
    // int n clears the trap flag as it enters its handler, and other traps wait until it has.
    if (cpu_.defers_traps || (cpu_.interruption && cpu_.interruption->kind == Interruption::Kind::Software)) return;
    const u32 traps = std::exchange(cpu_.debug_traps, 0) | (cpu_.single_steps ? u32{dr6::BS} : 0);
    if (cpu_.interruption) return;  // int1 is the debug trap itself
    cpu_.regs.dr6 = (cpu_.regs.dr6 & ~dr6::breakpoints) | traps;
    cpu_.interruption = {Interruption::Kind::Fault, static_cast<u8>(Vector::Debug), std::nullopt, cpu_.regs.ip};
    ++cpu_.statistics.exceptions;
}

}  // namespace smpscope
