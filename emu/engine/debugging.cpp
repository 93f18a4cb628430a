// What the engine does for a debugger between runs.
#include "cpu/sequencer.h"
#include "emu/engine/engine.h"

namespace smpscope {

void Engine::set_debugger(Debugger* debugger) {
    for (Sequencer* core : sequencers_) core->before_change();
    context_->debugger = debugger;
    for (Sequencer* core : sequencers_) core->debugger_changed();
}

void Engine::patch_registers(CpuId cpu, const Registers& registers) { sequencers_[cpu]->patch_registers(registers); }

void Engine::patch_memory(PhysAddr address, std::span<const u8> bytes) {
    dma_write(address, bytes);
    for (Sequencer* core : sequencers_) core->patch_memory(address, bytes);
}

void Engine::finish_paused_window() {
    if (!window_is_paused_) return;
    set_debugger(nullptr);
    run_window(std::min(now() + memory_->config.request_trip + 1, next_event()));
}

const MemoryPort& Engine::port(CpuId cpu) const { return sequencers_[cpu]->cpu().port; }

}  // namespace smpscope
