#include "cpu/execute/control_registers.h"

#include "cpu/execute/handlers.h"

namespace smpscope {

namespace {

// Under PAE the four entries of the top table are registers, read when CR3 or the paging mode changes (SDM 3A, 4.4.1).
void load_pdptes(Cpu& cpu, u64 new_cr0, u64 new_cr3, u64 new_cr4) {
    if (!(new_cr0 & cr0::PG && new_cr4 & cr4::PAE) || cpu.regs.efer & efer::LME) return;
    constexpr u64 reserved = ~(frame_mask | 0xfff) | 0x1c6;
    std::array<u64, 4> entries{};
    for (unsigned n = 0; n < entries.size(); ++n) {
        entries[n] = cpu.mmu.read_table_entry(u64{n} << 30, (new_cr3 & 0xffffffe0) + n * 8, 8);
        if (entries[n] & pte::P && entries[n] & reserved)
            cpu.raise_gp("a page directory pointer has a reserved bit set");
    }
    cpu.regs.pdpte = entries;
}

void write_cr0(Cpu& cpu, u64 value) {
    using namespace cr0;
    Registers& regs = cpu.regs;
    if (value >> 32 != 0 || (value & NW && !(value & CD))) cpu.raise_gp("that is not a valid value of CR0");
    if (value & PG && !(value & PE)) cpu.raise_gp("paging needs protected mode");
    const bool is_long = value & PG && regs.efer & efer::LME;
    if (is_long && !(regs.cr4 & cr4::PAE)) cpu.raise_gp("long mode needs PAE");
    if (cpu.is_64() && !is_long) cpu.raise_gp("64-bit code cannot turn paging off");

    const u64 changed = regs.cr0 ^ value;
    if (changed & (PG | CD | NW)) load_pdptes(cpu, value, regs.cr3, regs.cr4);
    regs.cr0 = (value & (PE | MP | EM | TS | NE | WP | AM | NW | CD | PG)) | ET;
    regs.efer = (regs.efer & ~efer::LMA) | (is_long ? efer::LMA : 0);
    if (changed & (PG | WP)) forget_translations(cpu);
}

void write_cr4(Cpu& cpu, u64 value) {
    using namespace cr4;
    Registers& regs = cpu.regs;
    if (value & ~supported) cpu.raise_gp("CR4 has no such bit on this processor");
    if (regs.is_long() && !(value & PAE)) cpu.raise_gp("long mode needs PAE");
    if ((regs.cr4 ^ value) & (PSE | PAE | PGE)) {
        load_pdptes(cpu, regs.cr0, regs.cr3, value);
        cpu.mmu.flush_tlbs(true);
    }
    regs.cr4 = value;
}

// CR8 is the upper half of the local APIC's task priority.
constexpr unsigned priority_shift = 4;

void write_cr8(Cpu& cpu, u64 value) {
    if (value > 15) cpu.raise_gp("CR8 has only four bits");
    cpu.take_turn();
    BusCycle cycle = cpu.bus_cycle();
    cpu.context.bus.set_task_priority(cycle, static_cast<u8>(value << priority_shift));
}

unsigned control_register(Cpu& cpu, const Operand& operand) {
    constexpr unsigned existing = 1 << 0 | 1 << 2 | 1 << 3 | 1 << 4 | 1 << 8;
    if ((existing >> operand.number & 1) == 0) cpu.raise_ud("there is no such control register");
    cpu.require_ring0();
    return operand.number;
}

void move_to_control(Cpu& cpu, const Instruction& insn) {
    const unsigned number = control_register(cpu, insn.target());
    const u64 value = cpu.get(insn.source().number, insn.source().size);
    cpu.drain_stores();
    switch (number) {
    case 0: write_cr0(cpu, value); break;
    case 2: cpu.regs.cr2 = value; break;
    case 3: write_cr3(cpu, value); break;
    case 4: write_cr4(cpu, value); break;
    default: write_cr8(cpu, value);
    }
    cpu.update_mode();
}

void move_from_control(Cpu& cpu, const Instruction& insn) {
    const Registers& regs = cpu.regs;
    const std::array values{regs.cr0, u64{0}, regs.cr2, regs.cr3, regs.cr4};
    const unsigned number = control_register(cpu, insn.source());
    cpu.set(insn.target().number, insn.target().size,
            number == 8 ? cpu.context.bus.task_priority(cpu.id) >> priority_shift : values[number]);
}

// lmsw can enter protected mode, but not leave it.
void load_status_word(Cpu& cpu, const Instruction& insn) {
    constexpr u64 bits = cr0::PE | cr0::MP | cr0::EM | cr0::TS;
    cpu.require_ring0();
    write_cr0(cpu, (cpu.regs.cr0 & (~bits | cr0::PE)) | (cpu.read<u16>(insn, insn.target()) & bits));
    cpu.update_mode();
}

void clear_task_switched(Cpu& cpu, const Instruction&) {
    cpu.require_ring0();
    cpu.regs.cr0 &= ~cr0::TS;
}

void invalidate_page(Cpu& cpu, const Instruction& insn) {
    cpu.require_ring0();
    cpu.drain_stores();
    const u64 base = cpu.is_64() && insn.segment < FS ? 0 : cpu.regs.segment[insn.segment].base;
    cpu.mmu.invalidate_page(cpu.wrap_linear(base + cpu.offset_of(insn)));
    cpu.end_block();
}

// DR4 and DR5 are old names of DR6 and DR7.
u64& debug_register(Cpu& cpu, const Operand& operand) {
    Registers& regs = cpu.regs;
    const unsigned number = operand.number;
    if (number > 7 || ((number == 4 || number == 5) && regs.cr4 & cr4::DE))
        cpu.raise_ud("there is no such debug register");
    cpu.require_ring0();
    if (regs.dr7 & dr7::GD) {
        regs.dr6 |= dr6::BD;
        regs.dr7 &= ~dr7::GD;
        cpu.raise(Vector::Debug, "the debug registers are guarded");
    }
    return number < 4 ? regs.dr[number] : number % 2 == 0 ? regs.dr6 : regs.dr7;
}

void move_to_debug(Cpu& cpu, const Instruction& insn) {
    Registers& regs = cpu.regs;
    u64& target = debug_register(cpu, insn.target());
    const u64 value = cpu.get(insn.source().number, insn.source().size);
    if (insn.target().number >= 4 && value >> 32 != 0) cpu.raise_gp("the upper halves of DR6 and DR7 are reserved");
    target = value;
    regs.dr6 = (regs.dr6 & dr6::defined) | dr6::always_one;
    regs.dr7 = (regs.dr7 & dr7::defined) | dr7::always_one;
    cpu.update_mode();
}

void move_from_debug(Cpu& cpu, const Instruction& insn) {
    cpu.set(insn.target().number, insn.target().size, debug_register(cpu, insn.source()));
}

}  // namespace

void write_cr3(Cpu& cpu, u64 value) {
    if (value >> physical_address_bits != 0) cpu.raise_gp("CR3 points beyond physical memory's width");
    load_pdptes(cpu, cpu.regs.cr0, value, cpu.regs.cr4);
    cpu.regs.cr3 = value;
    cpu.mmu.flush_tlbs(false);
    cpu.report(ControlKind::AddressSpace, value);
}

// Without paging the filters have entries that no TLB entry answers for.
void forget_translations(Cpu& cpu) {
    cpu.mmu.flush_tlbs(true);
    cpu.filter.clear();
    cpu.front_end.forget_all();
}

Handler control_register_handler(const Instruction& insn) {
    using enum Mnemonic;
    switch (insn.mnemonic) {
    case MovToControl: return move_to_control;
    case MovFromControl: return move_from_control;
    case Lmsw: return load_status_word;
    case Clts: return clear_task_switched;
    case Invlpg: return invalidate_page;
    case MovToDebug: return move_to_debug;
    case MovFromDebug: return move_from_debug;
    default: return nullptr;
    }
}

}  // namespace smpscope
