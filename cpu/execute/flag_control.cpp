// Instructions that read or write the flags directly.
#include "cpu/execute/handlers.h"
#include "cpu/memory/stack.h"
#include "cpu/protection/privilege.h"

namespace smpscope {

namespace {

void push_flags(Cpu& cpu, const Instruction& insn) {
    require_iopl_in_virtual8086(cpu);
    StackAccess stack(cpu);
    stack.push(insn.size, cpu.regs.flags.value() & ~(flag::VM | flag::RF));
    stack.commit();
}

void pop_flags(Cpu& cpu, const Instruction& insn) {
    require_iopl_in_virtual8086(cpu);
    StackAccess stack(cpu);
    cpu.regs.flags.set_value(static_cast<u32>(stack.pop(insn.size)), writable_flags(cpu.regs, insn.size));
    stack.commit();
    if (cpu.is_user()) cpu.update_mode();  // for the alignment check
}

// `sti; hlt` and `sti; ret` are safe because no interrupt comes until the instruction after sti has run.
template <bool enable>
void set_interrupt_flag(Cpu& cpu, const Instruction&) {
    if (cpu.regs.cpl > cpu.regs.flags.iopl()) cpu.raise_gp("IOPL does not allow cli or sti in this ring");
    if (enable && !cpu.regs.flags.has(flag::IF)) cpu.shadowed_instruction = cpu.statistics.instructions + 1;
    cpu.regs.flags.assign(flag::IF, enable);
}

template <u32 mask, bool on>
void assign_flag(Cpu& cpu, const Instruction&) {
    cpu.regs.flags.set_value(on ? mask : 0, mask);
}

void complement_carry(Cpu& cpu, const Instruction&) { cpu.regs.flags.set_carry(!cpu.regs.flags.carry()); }
void spread_carry(Cpu& cpu, const Instruction&) { cpu.set<u8>(AX, cpu.regs.flags.carry() ? 0xff : 0); }
void flags_to_ah(Cpu& cpu, const Instruction&) { cpu.set_high_byte(AX, static_cast<u8>(cpu.regs.flags.value())); }
void ah_to_flags(Cpu& cpu, const Instruction&) { cpu.regs.flags.set_value(cpu.high_byte(AX), 0xff); }

}  // namespace

Handler flag_handler(const Instruction& insn) {
    using enum Mnemonic;
    switch (insn.mnemonic) {
    case Pushf: return push_flags;
    case Popf: return pop_flags;
    case Cli: return set_interrupt_flag<false>;
    case Sti: return set_interrupt_flag<true>;
    case Clc: return assign_flag<flag::CF, false>;
    case Stc: return assign_flag<flag::CF, true>;
    case Cld: return assign_flag<flag::DF, false>;
    case Std: return assign_flag<flag::DF, true>;
    case Cmc: return complement_carry;
    case Salc: return spread_carry;
    case Lahf: return flags_to_ah;
    case Sahf: return ah_to_flags;
    default: return nullptr;
    }
}

}  // namespace smpscope
