// The sequencer's part in debugging from outside: pauses, and changes to a core that is paused.
#include "cpu/sequencer.h"

namespace smpscope {

void Sequencer::debugger_changed() {
    cpu_.filter.clear();
    unsettled_ = true;
}

bool Sequencer::debugger_needs_plain_step() const {
    return block_lacks_probes_ || paused_ || cpu_.context.debugger->wants_every_instruction(cpu_.id);
}

bool Sequencer::debugger_holds(Op& op) {
    if (retrying_ || !cpu_.context.debugger->pauses_before(cpu_.core, cpu_.context.in_window)) return false;
    cpu_.next = &op;
    stalled_ = true;  // for no time at all: the next attempt belongs to the same step
    pause_window();
    return true;
}

void Sequencer::tell_debugger(StepResult result) {
    if (cpu_.context.debugger->pauses_after(cpu_.core, result)) pause_window();
}

// The other cores still finish this cycle.
void Sequencer::pause_window() {
    CoreContext& context = cpu_.context;
    if (!context.in_window) return;
    paused_ = true;
    context.pause_before = std::min(context.pause_before, last_step_cycle() + 1);
}

// A stalled instruction has had no effect yet, so it can run again with other registers, or give way to another.
void Sequencer::patch_registers(const Registers& registers) {
    settle_ip();
    const VirtAddr old_pc = cpu_.pc();
    if (cpu_.interruption) cpu_.interruption->return_ip += registers.ip - cpu_.regs.ip;
    cpu_.regs = registers;
    cpu_.update_mode();
    if (cpu_.pc() != old_pc) fetch_again();
    unsettled_ = true;
}

void Sequencer::patch_memory(PhysAddr address, std::span<const u8> bytes) {
    cpu_.port.patch_buffered_stores(address, bytes);
    settle_ip();
    if (code_changed_) fetch_again();
}

void Sequencer::fetch_again() {
    cpu_.next = nullptr;
    cpu_.front_end.link_later(nullptr);
    retrying_ = probed_ = false;
}

}  // namespace smpscope
