#include "cpu/core.h"

#include "cpu/sequencer.h"

namespace smpscope {

Core::Core(CpuId id, CoreContext& context) : sequencer_(std::make_unique<Sequencer>(id, context, *this)) {}
Core::~Core() = default;

CpuId Core::id() const { return sequencer_->cpu().id; }
Activity Core::activity() const { return sequencer_->activity(); }
CpuMode Core::mode() const { return mode_of(registers()); }
VirtAddr Core::pc() const { return sequencer_->settled_cpu().pc(); }
const Registers& Core::registers() const { return sequencer_->settled_cpu().regs; }
CoreStatistics Core::statistics() const { return sequencer_->statistics(); }
const std::vector<RaisedException>& Core::exception_chain() const { return sequencer_->exception_chain(); }

Cycle Core::now() const {
    const Cpu& cpu = sequencer_->cpu();
    return cpu.context.in_window ? cpu.time / ticks_per_cycle : cpu.context.now;
}

std::optional<PhysAddr> Core::peek_translation(VirtAddr address) const {
    return sequencer_->cpu().mmu.peek_translation(address);
}

bool Core::has_line(LineAddr line) const { return sequencer_->cpu().port.caches().state_of(line) != Mesi::Invalid; }
Cycle Core::instruction_start() const { return sequencer_->instruction_start(); }
void Core::watch_stores(LineAddr line) const { sequencer_->cpu().context.memory.watched.add(line); }

std::vector<VirtAddr> Core::user_code_pages() const { return sequencer_->cpu().mmu.user_code_pages(); }

bool Core::peek(VirtAddr address, std::span<u8> bytes) const {
    return peek(address, bytes, sequencer_->cpu().context.in_window);
}
bool Core::peek_stack(VirtAddr address, std::span<u8> bytes) const { return peek(address, bytes, false); }

bool Core::peek(VirtAddr address, std::span<u8> bytes, bool cautious) const {
    while (!bytes.empty()) {
        const auto size = static_cast<unsigned>(std::min<u64>(bytes.size(), line_size - offset_in_line(address)));
        const std::optional<PhysAddr> physical = peek_translation(address);
        if (!physical || !sequencer_->cpu().port.peek(*physical, bytes.data(), size, cautious)) return false;
        address += size;
        bytes = bytes.subspan(size);
    }
    return true;
}

void Core::set_registers(const Registers& registers) { sequencer_->restart(registers, Activity::Running); }
void Core::set_interrupt_line(bool raised) { sequencer_->set_interrupt_line(raised); }
void Core::signal_nmi() { sequencer_->signal_nmi(); }
void Core::signal_init() { sequencer_->signal_init(); }
void Core::signal_startup(u8 vector) { sequencer_->signal_startup(vector); }

void Core::add_to(Digest& digest) const {
    const Registers& regs = registers();
    const CoreStatistics counts = statistics();
    for (const u64 value : regs.gpr) digest.add(value);
    for (const Segment& segment : regs.segment) digest.add(segment.selector, segment.base);
    digest.add(regs.ip, regs.flags.value(), regs.cr0, regs.cr2, regs.cr3, regs.cr4, sequencer_->cpu().time);
    regs.fpu.add_to(digest);
    digest.add(counts.instructions, counts.stall_cycles, counts.l2_hits, counts.page_walks, counts.mispredictions);
}

}  // namespace smpscope
