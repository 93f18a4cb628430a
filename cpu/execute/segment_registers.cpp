// Instructions that load, store or examine segment registers, descriptors and their tables.
#include "cpu/execute/handlers.h"
#include "cpu/protection/segments.h"

namespace smpscope {

namespace {

Segment segment_for(Cpu& cpu, unsigned name, u16 selector) {
    if (cpu.regs.is_real()) return real_segment(cpu.regs.segment[name], selector);
    if (cpu.regs.is_virtual8086()) return virtual8086_segment(selector);
    if (name == SS) return stack_segment(cpu, selector, cpu.regs.cpl, cpu.is_64(), Vector::GeneralProtection);
    return data_segment(cpu, selector, Vector::GeneralProtection);
}

// After mov or pop to SS nothing interrupts until the next instruction has had the chance to load the stack pointer.
void set_segment(Cpu& cpu, const Instruction& insn, unsigned name, const Segment& segment) {
    cpu.regs.segment[name] = segment;
    cpu.update_mode();
    if (name == SS && insn.mnemonic != Mnemonic::LoadFarPointer) {
        cpu.shadowed_instruction = cpu.statistics.instructions + 1;
        cpu.defers_traps = true;
    }
}

void move_to_segment(Cpu& cpu, const Instruction& insn) {
    const unsigned name = insn.target().number;
    set_segment(cpu, insn, name, segment_for(cpu, name, cpu.read<u16>(insn, insn.source())));
}

// Memory gets two bytes; a register gets its whole width.
void store_word(Cpu& cpu, const Instruction& insn, u64 value) {
    by_width(insn.target().size, [&]<class T>(T) { cpu.write(insn, insn.target(), static_cast<T>(value)); });
}

void move_from_segment(Cpu& cpu, const Instruction& insn) {
    store_word(cpu, insn, cpu.regs.segment[insn.source().number].selector);
}

void push_segment(Cpu& cpu, const Instruction& insn) {
    StackAccess stack(cpu);
    stack.push_narrow(insn.size, insn.size == 8 ? 8 : 2, cpu.regs.segment[insn.target().number].selector);
    stack.commit();
}

void pop_segment(Cpu& cpu, const Instruction& insn) {
    StackAccess stack(cpu);
    const Segment segment = segment_for(cpu, insn.target().number, static_cast<u16>(stack.pop(insn.size)));
    stack.commit();
    set_segment(cpu, insn, insn.target().number, segment);
}

template <class T>
void load_far_pointer(Cpu& cpu, const Instruction& insn) {
    const unsigned name = insn.operands[2].number;
    const T offset = cpu.read<T>(insn, insn.source());
    const Segment segment = segment_for(cpu, name, cpu.load<u16>(insn.segment, cpu.offset_of(insn, sizeof(T))));
    cpu.write(insn, insn.target(), offset);
    set_segment(cpu, insn, name, segment);
}

void swap_gs(Cpu& cpu, const Instruction&) {
    cpu.require_ring0();
    std::swap(cpu.regs.segment[GS].base, cpu.regs.kernel_gs_base);
}

void require_protected_mode(Cpu& cpu) {
    if (!cpu.regs.is_protected()) cpu.raise_ud("the instruction needs protected mode");
}

void set_zero_flag(Cpu& cpu, bool zero) { cpu.regs.flags.set_value(zero ? flag::ZF : 0, flag::ZF); }

void adjust_rpl(Cpu& cpu, const Instruction& insn) {
    require_protected_mode(cpu);
    const unsigned least = rpl_of(cpu.read<u16>(insn, insn.source()));
    const auto selector = cpu.read<u16>(insn, insn.target());
    if (rpl_of(selector) < least) cpu.write(insn, insn.target(), with_rpl(selector, least));
    set_zero_flag(cpu, rpl_of(selector) < least);
}

// The descriptor that lar, lsl, verr and verw ask about, if this ring may see it.
std::optional<Descriptor> visible_descriptor(Cpu& cpu, const Instruction& insn, const Operand& operand) {
    require_protected_mode(cpu);
    const auto selector = cpu.read<u16>(insn, operand);
    const auto descriptor = is_null(selector) ? std::nullopt : find_descriptor(cpu, selector);
    const bool visible =
        descriptor && (descriptor->is_conforming() || descriptor->dpl() >= std::max(cpu.regs.cpl, rpl_of(selector)));
    return visible ? descriptor : std::nullopt;
}

void examine_descriptor(Cpu& cpu, const Instruction& insn) {
    const Registers& regs = cpu.regs;
    const bool wants_rights = insn.mnemonic == Mnemonic::Lar;
    const auto found = visible_descriptor(cpu, insn, insn.source());
    const bool has_limit = found && (found->attributes & Segment::S || found->type() == system_type::ldt ||
                                     found->is(system_type::tss, regs) || found->is(system_type::busy_tss, regs));
    const bool is_gate = found && (found->is(system_type::call_gate, regs) ||
                                   (found->type() == system_type::task_gate && !regs.is_long()));
    const bool valid = has_limit || (wants_rights && is_gate);
    if (valid) store_word(cpu, insn, wants_rights ? found->raw >> 32 & 0x00ffff00 : found->limit);
    set_zero_flag(cpu, valid);
}

void verify_segment(Cpu& cpu, const Instruction& insn) {
    const auto found = visible_descriptor(cpu, insn, insn.target());
    set_zero_flag(cpu, found && (insn.mnemonic == Mnemonic::Verr ? found->is_readable() : found->is_writable()));
}

template <TableRegister Registers::* table>
void load_table(Cpu& cpu, const Instruction& insn) {
    cpu.require_ring0();
    cpu.drain_stores();
    const auto limit = cpu.load<u16>(insn.segment, cpu.offset_of(insn));
    const u64 at = cpu.offset_of(insn, sizeof limit);
    const u64 base = insn.size == 8 ? cpu.load<u64>(insn.segment, at)
                                    : truncate(cpu.load<u32>(insn.segment, at), insn.size == 2 ? 3 : 4);
    if (!is_canonical(base)) cpu.raise_gp("the table's base is not canonical");
    cpu.regs.*table = {base, limit};
}

template <TableRegister Registers::* table>
void store_table(Cpu& cpu, const Instruction& insn) {
    const auto [base, limit] = cpu.regs.*table;
    std::array<u8, sizeof limit + sizeof base> bytes{};
    store_to(bytes.data(), limit);
    store_to(bytes.data() + sizeof limit, base);
    const unsigned size = insn.size == 8 ? 10 : 6;
    cpu.mmu.write_bytes(cpu.linear(insn.segment, cpu.offset_of(insn), size, Intent::Write), {bytes.data(), size},
                        cpu.is_user());
}

u16 system_selector(Cpu& cpu, const Instruction& insn) {
    require_protected_mode(cpu);
    cpu.require_ring0();
    cpu.drain_stores();
    return cpu.read<u16>(insn, insn.target());
}

void load_ldt(Cpu& cpu, const Instruction& insn) {
    const u16 selector = system_selector(cpu, insn);
    if (is_null(selector)) {
        cpu.regs.ldtr = null_segment(selector);
        return;
    }
    const Descriptor descriptor = fetch_system_descriptor(cpu, selector, Vector::GeneralProtection);
    if (descriptor.type() != system_type::ldt) cpu.raise_gp("the descriptor is not of an LDT", error_code_of(selector));
    require_present(cpu, descriptor);
    cpu.regs.ldtr = descriptor;
}

void load_task_register(Cpu& cpu, const Instruction& insn) {
    Descriptor descriptor = fetch_system_descriptor(cpu, system_selector(cpu, insn), Vector::GeneralProtection);
    if (!descriptor.is(system_type::tss, cpu.regs))
        cpu.raise_gp("the descriptor is not of an available TSS", error_code_of(descriptor.selector));
    require_present(cpu, descriptor);
    set_busy(cpu, descriptor.address, true);
    descriptor.attributes |= system_type::busy;
    cpu.regs.tr = descriptor;
}

template <Segment Registers::* which>
void store_system_selector(Cpu& cpu, const Instruction& insn) {
    require_protected_mode(cpu);
    store_word(cpu, insn, (cpu.regs.*which).selector);
}

void store_status_word(Cpu& cpu, const Instruction& insn) { store_word(cpu, insn, cpu.regs.cr0); }

}  // namespace

Handler segment_handler(const Instruction& insn) {
    using enum Mnemonic;
    switch (insn.mnemonic) {
    case MovToSegment: return move_to_segment;
    case MovFromSegment: return move_from_segment;
    case PushSegment: return push_segment;
    case PopSegment: return pop_segment;
    case LoadFarPointer: return by_width(insn.size, []<class T>(T) -> Handler { return load_far_pointer<T>; });
    case Swapgs: return swap_gs;
    case Arpl: return adjust_rpl;
    case Lar:
    case Lsl: return examine_descriptor;
    case Verr:
    case Verw: return verify_segment;
    case Lgdt: return load_table<&Registers::gdtr>;
    case Lidt: return load_table<&Registers::idtr>;
    case Sgdt: return store_table<&Registers::gdtr>;
    case Sidt: return store_table<&Registers::idtr>;
    case Lldt: return load_ldt;
    case Ltr: return load_task_register;
    case Sldt: return store_system_selector<&Registers::ldtr>;
    case Str: return store_system_selector<&Registers::tr>;
    case Smsw: return store_status_word;
    default: return nullptr;
    }
}

}  // namespace smpscope
