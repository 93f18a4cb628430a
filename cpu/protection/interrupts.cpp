#include "cpu/protection/interrupts.h"

#include "cpu/protection/segments.h"
#include "cpu/protection/task_switch.h"

namespace smpscope {

namespace {

using Kind = Interruption::Kind;

// The resume flag keeps an instruction breakpoint from firing again when a faulting instruction is retried.
u32 flags_to_save(const Cpu& cpu, const Interruption& interruption) {
    const bool retries = interruption.kind == Kind::Fault && interruption.vector != static_cast<u8>(Vector::Debug);
    return cpu.regs.flags.value() | (retries ? flag::RF : 0);
}

void enter_real_handler(Cpu& cpu, const Interruption& interruption) {
    Registers& regs = cpu.regs;
    const u32 offset = interruption.vector * 4U;
    if (offset + 3 > regs.idtr.limit) cpu.raise_gp("the vector is beyond the end of the interrupt table");
    const auto pointer = read_system<u32>(cpu, regs.idtr.base + offset);
    StackAccess stack(cpu);
    for (const u64 value : {u64{regs.flags.value()}, u64{regs.segment[CS].selector}, interruption.return_ip})
        stack.push(2, value);
    stack.commit();
    regs.flags.assign(flag::IF | flag::TF | flag::AC | flag::RF, false);
    enter_code(cpu, real_segment(regs.segment[CS], static_cast<u16>(pointer >> 16)), pointer & 0xffff);
}

Descriptor fetch_gate(Cpu& cpu, const Interruption& interruption) {
    const Registers& regs = cpu.regs;
    const u32 entry_size = regs.is_long() ? 16 : 8;
    const u32 offset = interruption.vector * entry_size;
    const u32 error_code = interruption.vector * 8U + 2;
    if (offset + entry_size - 1 > regs.idtr.limit) cpu.raise_gp("the vector is beyond the end of the IDT", error_code);

    const Descriptor gate(read_system<u64>(cpu, regs.idtr.base + offset), 0, regs.idtr.base + offset);
    const bool is_task_gate = gate.type() == system_type::task_gate && !regs.is_long();
    if (!is_task_gate && !gate.is(system_type::interrupt_gate, regs) && !gate.is(system_type::trap_gate, regs)) {
        cpu.raise_gp("the IDT's entry is not a gate", error_code);
    }
    if (interruption.kind == Kind::Software && gate.dpl() < regs.cpl)
        cpu.raise_gp("the gate is closed to this ring", error_code);
    if (!gate.present()) cpu.raise(Vector::NotPresent, "the gate is not present", error_code);
    return gate;
}

// Long mode aligns the stack, and a gate may name one of seven of its own in the TSS (6.14.5).
StackAccess long_handler_stack(Cpu& cpu, const Descriptor& gate, unsigned ring) {
    constexpr u32 before_first_stack = 0x1c;
    const Registers& regs = cpu.regs;
    u64 pointer = regs.gpr[SP];
    if (gate.gate_stack() != 0) {
        const u32 offset = before_first_stack + gate.gate_stack() * 8;
        if (offset + 7 > regs.tr.limit)
            cpu.raise(Vector::InvalidTss, "the TSS is too short to hold the gate's stack",
                      error_code_of(regs.tr.selector));
        pointer = read_system<u64>(cpu, regs.tr.base + offset);
    } else if (ring < regs.cpl) {
        pointer = inner_stack(cpu, ring).pointer();
    }
    return {cpu, ring < regs.cpl ? null_segment(with_rpl(0, ring)) : regs.segment[SS], pointer & ~u64{15}, ring, true,
            0};
}

void enter_through_gate(Cpu& cpu, const Interruption& interruption, const Descriptor& gate) {
    Registers& regs = cpu.regs;
    const Segment code = code_segment_behind(cpu, gate, true);
    const unsigned ring = rpl_of(code.selector);
    const bool from_virtual8086 = regs.is_virtual8086();
    if (from_virtual8086 && ring != 0)
        cpu.raise_gp("virtual-8086 mode can only be left for ring 0", error_code_of(code.selector));
    const u64 ip = gate_offset(cpu, gate);
    StackAccess stack = regs.is_long()    ? long_handler_stack(cpu, gate, ring)
                        : ring < regs.cpl ? inner_stack(cpu, ring)
                                          : StackAccess(cpu);
    check_code_target(cpu, code, ip);

    // Figure 6-4.
    constexpr std::array data_segments{GS, FS, DS, ES};
    const unsigned size = gate_size(cpu, gate);
    if (from_virtual8086) {
        for (const SegmentName name : data_segments) stack.push(size, regs.segment[name].selector);
    }
    if (ring < regs.cpl || regs.is_long()) {
        stack.push(size, regs.segment[SS].selector);
        stack.push(size, regs.gpr[SP]);
    }
    stack.push(size, flags_to_save(cpu, interruption));
    stack.push(size, regs.segment[CS].selector);
    stack.push(size, interruption.return_ip);
    if (interruption.error_code) stack.push(size, *interruption.error_code);

    stack.commit();
    if (from_virtual8086) {
        for (const SegmentName name : data_segments) regs.segment[name] = null_segment(0);
    }
    const bool masks = gate.is(system_type::interrupt_gate, regs);
    regs.flags.assign(flag::TF | flag::NT | flag::RF | flag::VM | (masks ? flag::IF : 0), false);
    enter_code(cpu, code, ip);
}

bool is_contributory(Vector vector) {
    return vector == Vector::DivideError || (vector >= Vector::InvalidTss && vector <= Vector::GeneralProtection);
}

bool has_error_code(Vector vector) {
    return (vector >= Vector::InvalidTss && vector <= Vector::PageFault) || vector == Vector::AlignmentCheck;
}

}  // namespace

void enter_handler(Cpu& cpu, const Interruption& interruption) {
    if (cpu.regs.is_real()) return enter_real_handler(cpu, interruption);
    const Descriptor gate = fetch_gate(cpu, interruption);
    if (gate.type() != system_type::task_gate) return enter_through_gate(cpu, interruption, gate);
    switch_task(cpu, gate.gate_selector(), TaskSwitch::Call, {interruption.return_ip, flags_to_save(cpu, interruption)},
                interruption.error_code);
}

// Table 6-5.
std::optional<Interruption> escalate(const Fault& fault, const std::optional<Interruption>& during, u64 ip) {
    if (during && during->kind == Kind::Fault) {
        const auto first = static_cast<Vector>(during->vector);
        const bool is_serious = is_contributory(fault.vector) || fault.vector == Vector::PageFault;
        if (first == Vector::DoubleFault && is_serious) return std::nullopt;
        if ((first == Vector::PageFault && is_serious) || (is_contributory(first) && is_contributory(fault.vector))) {
            return Interruption{Kind::Fault, static_cast<u8>(Vector::DoubleFault), 0, ip};
        }
    }
    Interruption next{Kind::Fault, static_cast<u8>(fault.vector), std::nullopt, ip};
    const bool from_outside = during && during->kind != Kind::Software && fault.vector != Vector::PageFault;
    if (has_error_code(fault.vector)) next.error_code = fault.error_code | u32{from_outside};
    return next;
}

}  // namespace smpscope
