// What reaches a core from outside, and how it goes to sleep and wakes.
#include "cpu/execute/control_registers.h"
#include "cpu/execute/cpuid.h"
#include "cpu/protection/segments.h"
#include "cpu/sequencer.h"

namespace smpscope {

void Sequencer::set_activity(Activity activity) {
    CoreContext& context = cpu_.context;
    const bool was_asleep = is_asleep();
    activity_ = activity;
    context.running = (context.running & ~only(cpu_.id)) | (activity == Activity::Running ? only(cpu_.id) : 0);
    if (was_asleep == is_asleep()) return;
    cpu_.time = std::max(cpu_.time, context.now * ticks_per_cycle);
    if (was_asleep) cpu_.statistics.halted_cycles += cycle() - asleep_since_;
    if (was_asleep && cpu_.timeline) cpu_.timeline->add(asleep_since_, cycle(), CyclePart::Halted);
    asleep_since_ = cycle();
}

void Sequencer::wake_if_interrupted() {
    if (activity_ != Activity::Halted || !has_interrupt()) return;
    cpu_.report(ControlKind::Wake);
    set_activity(Activity::Running);
}

void Sequencer::set_interrupt_line(bool raised) {
    if (raised != cpu_.interrupt_line) before_change();
    cpu_.interrupt_line = raised;
    wake_if_interrupted();
}

void Sequencer::signal_nmi() {
    before_change();
    nmi_pending_ = activity_ != Activity::WaitingForSipi;
    wake_if_interrupted();
}

// Stores that are still in the buffer go on draining.
void Sequencer::restart(const Registers& registers, Activity activity) {
    before_change();
    cpu_.next = nullptr;
    cpu_.regs = registers;
    cpu_.interruption.reset();
    cpu_.port.cancel_wait(cpu_.context.now);
    cpu_.time = std::max(cpu_.time, cpu_.context.now * ticks_per_cycle);
    cpu_.debug_traps = 0;
    retrying_ = stalled_ = probed_ = triple_fault_ = nmi_pending_ = cpu_.nmi_blocked = false;
    unsettled_ = true;
    forget_translations(cpu_);
    cpu_.update_mode();
    set_activity(activity);
}

// Intel SDM 3A, table 9-1.
void Sequencer::signal_init() {
    Registers registers;
    registers.gpr[DX] = processor_signature;
    registers.tsc_offset = cpu_.regs.tsc_offset;
    registers.fpu = cpu_.regs.fpu;
    cpu_.report(ControlKind::Init);
    restart(registers, cpu_.id == 0 ? Activity::Running : Activity::WaitingForSipi);
}

void Sequencer::signal_startup(u8 vector) {
    if (activity_ != Activity::WaitingForSipi) return;
    Registers registers = cpu_.regs;
    registers.segment[CS] = real_segment(registers.segment[CS], static_cast<u16>(vector << 8));
    registers.ip = 0;
    restart(registers, Activity::Running);
    cpu_.report(ControlKind::Startup, vector);
}

void Sequencer::observer_changed() {
    before_change();
    Observer* observer = cpu_.context.observer;
    cpu_.port.set_observer(observer, observer && observer->wants_private_hits());
    if (const bool wanted = observer && observer->wants_timeline(); wanted != (cpu_.timeline != nullptr)) {
        cpu_.timeline = wanted ? std::make_unique<Timeline>() : nullptr;
        cpu_.port.set_timeline(cpu_.timeline.get());
        if (wanted) {
            cpu_.reach(settled_cpu().pc(), cpu_.context.now * ticks_per_cycle);
            cpu_.timeline->mark();
        }
    }
    cpu_.front_end.forget_all();
    block_lacks_probes_ = true;
    cpu_.update_mode();
}

void Sequencer::settle_timeline(bool run_has_ended) {
    Cpu& cpu = settled_cpu();
    if (activity_ == Activity::Stalled) {
        if (run_has_ended) cpu.port.note_unfinished_wait(cpu.context.now);
        return;
    }
    cpu.reach(cpu.pc(), cpu.time);
    if (is_asleep())
        return cpu.timeline->add(asleep_since_, std::max(asleep_since_, cpu.context.now), CyclePart::Halted);
    cpu.timeline->mark();
}

}  // namespace smpscope
