// Fences, cache control, halting, and the instructions that ask the processor about itself.
#include "cpu/execute/cpuid.h"
#include "cpu/execute/handlers.h"
#include "cpu/execute/msr.h"

namespace smpscope {

namespace {

void do_nothing(Cpu&, const Instruction&) {}

// x86-TSO already keeps loads in order, and stores. So sfence only takes time, and all that lfence adds is that later
// misses do not overlap with earlier ones.
void hold_back_loads(Cpu& cpu, const Instruction&) { cpu.overlap.barrier(); }

void count_pause(Cpu& cpu, const Instruction&) {
    ++cpu.pauses;
    cpu.last_pause = cpu.pc();
}

void fence(Cpu& cpu, const Instruction&) { cpu.drain_stores(); }

void flush_line(Cpu& cpu, const Instruction& insn) {
    const VirtAddr address = cpu.linear(insn.segment, cpu.offset_of(insn), 1, Intent::Fetch);  // execute-only will do
    const PhysAddr physical = cpu.mmu.translate(address, Intent::Read, cpu.is_user());
    cpu.take_turn(CyclePart::Caches);
    if (cpu.context.memory.ram.find(physical)) cpu.port.flush(line_of(physical));
}

// The caches hold no data, so invd loses none; like wbinvd it leaves this core's caches empty.
void flush_caches(Cpu& cpu, const Instruction&) {
    cpu.require_ring0();
    cpu.take_turn(CyclePart::Caches);
    cpu.port.flush_all();
}

void halt(Cpu& cpu, const Instruction&) {
    cpu.require_ring0();
    cpu.sequel = Cpu::Sequel::Halt;
}

void identify(Cpu& cpu, const Instruction&) {
    cpu.drain_stores();
    const CpuidLeaf leaf = cpuid(cpu, cpu.get<u32>(AX), cpu.get<u32>(CX));
    cpu.set(AX, leaf.eax);
    cpu.set(BX, leaf.ebx);
    cpu.set(CX, leaf.ecx);
    cpu.set(DX, leaf.edx);
    cpu.overlap.barrier();
    cpu.end_block();  // it serializes: code that another core has changed is fetched anew
}

void set_edx_eax(Cpu& cpu, u64 value) {
    cpu.set(AX, static_cast<u32>(value));
    cpu.set(DX, static_cast<u32>(value >> 32));
}

void read_time_stamp(Cpu& cpu, const Instruction& insn) {
    if (cpu.regs.cr4 & cr4::TSD) cpu.require_ring0();
    cpu.overlap.barrier();
    set_edx_eax(cpu, time_stamp(cpu));
    if (insn.mnemonic == Mnemonic::Rdtscp) cpu.set(CX, static_cast<u32>(cpu.regs.tsc_aux));
}

void read_performance_counter(Cpu& cpu, const Instruction&) {
    cpu.raise_gp("this processor has no performance counters");
}

void move_from_msr(Cpu& cpu, const Instruction&) {
    cpu.require_ring0();
    set_edx_eax(cpu, read_msr(cpu, cpu.get<u32>(CX)));
}

void move_to_msr(Cpu& cpu, const Instruction&) {
    cpu.require_ring0();
    cpu.drain_stores();
    write_msr(cpu, cpu.get<u32>(CX), cpu.get(DX, 4) << 32 | cpu.get(AX, 4));
    cpu.end_block();
}

}  // namespace

Handler system_handler(const Instruction& insn) {
    using enum Mnemonic;
    switch (insn.mnemonic) {
    case Nop: return do_nothing;
    case Pause: return count_pause;
    case Lfence: return hold_back_loads;
    case Sfence: return do_nothing;
    case Mfence: return fence;
    case Clflush: return flush_line;
    case Invd:
    case Wbinvd: return flush_caches;
    case Hlt: return halt;
    case Cpuid: return identify;
    case Rdtsc:
    case Rdtscp: return read_time_stamp;
    case Rdpmc: return read_performance_counter;
    case Rdmsr: return move_from_msr;
    case Wrmsr: return move_to_msr;
    default: return nullptr;
    }
}

}  // namespace smpscope
