#include "cpu/protection/segments.h"

namespace smpscope {

Segment real_segment(Segment previous, u16 selector) {
    previous.selector = selector;
    previous.base = u64{selector} << 4;
    previous.attributes |= Segment::P;
    return previous;
}

Segment virtual8086_segment(u16 selector) { return {u64{selector} << 4, 0xffff, selector, Segment::data | 3 << 5}; }

Segment null_segment(u16 selector) { return {0, 0xffff, selector, Segment::data & ~Segment::P}; }

Segment data_segment(Cpu& cpu, u16 selector, Vector vector) {
    if (is_null(selector)) return null_segment(selector);
    const Descriptor descriptor = fetch_descriptor(cpu, selector, vector);
    if (!descriptor.is_readable())
        cpu.raise(vector, "the descriptor is not of a readable segment", error_code_of(selector));
    if (!descriptor.is_conforming() && descriptor.dpl() < std::max(cpu.regs.cpl, rpl_of(selector))) {
        cpu.raise(vector, "the segment belongs to a more privileged ring", error_code_of(selector));
    }
    return accessed(cpu, descriptor);
}

Segment stack_segment(Cpu& cpu, u16 selector, unsigned cpl, bool for_64, Vector vector) {
    if (for_64 && cpl < 3 && selector == cpl) return null_segment(selector);
    const Descriptor descriptor = fetch_descriptor(cpu, selector, vector);
    if (!descriptor.is_writable()) cpu.raise(vector, "a stack needs a writable data segment", error_code_of(selector));
    if (rpl_of(selector) != cpl || descriptor.dpl() != cpl) {
        cpu.raise(vector, "the stack segment is of another ring than the code", error_code_of(selector));
    }
    return accessed(cpu, descriptor, Vector::StackFault);
}

void require_code(Cpu& cpu, const Descriptor& descriptor, Vector vector) {
    if (!descriptor.is_code() || (cpu.regs.is_long() && descriptor.is_64() && descriptor.big())) {
        cpu.raise(vector, "the descriptor is not of a code segment", error_code_of(descriptor.selector));
    }
}

Segment code_segment_behind(Cpu& cpu, const Descriptor& gate, bool may_go_inwards) {
    const u16 selector = gate.gate_selector();
    const Descriptor descriptor = fetch_descriptor(cpu, selector);
    require_code(cpu, descriptor, Vector::GeneralProtection);
    if (descriptor.dpl() > cpu.regs.cpl)
        cpu.raise_gp("the gate leads to a less privileged ring", error_code_of(selector));
    if (!may_go_inwards && !descriptor.is_conforming() && descriptor.dpl() != cpu.regs.cpl) {
        cpu.raise_gp("a jump cannot change rings", error_code_of(selector));
    }
    if (cpu.regs.is_long() && !descriptor.is_64())
        cpu.raise_gp("the gate must lead to 64-bit code", error_code_of(selector));
    Segment code = accessed(cpu, descriptor);
    code.selector = with_rpl(selector, code.is_conforming() ? cpu.regs.cpl : code.dpl());
    return code;
}

Segment code_segment_at_rpl(Cpu& cpu, u16 selector, unsigned innermost, Vector vector) {
    const Descriptor descriptor = fetch_descriptor(cpu, selector, vector);
    require_code(cpu, descriptor, vector);
    const unsigned rpl = rpl_of(selector);
    if (rpl < innermost) cpu.raise(vector, "a return cannot go to a more privileged ring", error_code_of(selector));
    if (descriptor.is_conforming() ? descriptor.dpl() > rpl : descriptor.dpl() != rpl) {
        cpu.raise(vector, "the code segment's ring is not the selector's", error_code_of(selector));
    }
    return accessed(cpu, descriptor);
}

// Intel SDM 3A, figures 7-2, 7-10 and 7-11.
StackAccess inner_stack(Cpu& cpu, unsigned ring) {
    const Segment& tss = cpu.regs.tr;
    const unsigned size = is_wide(tss) ? 4 : 2;
    const u32 offset = size + ring * 2 * size;
    if (offset + (cpu.regs.is_long() ? 7 : size + 1) > tss.limit) {
        cpu.raise(Vector::InvalidTss, "the TSS is too short to hold this ring's stack", error_code_of(tss.selector));
    }
    if (cpu.regs.is_long())
        return {cpu, null_segment(with_rpl(0, ring)), read_system<u64>(cpu, tss.base + offset), ring, true, 0};

    const u64 pointer = truncate(read_system<u32>(cpu, tss.base + offset), size);
    const auto selector = read_system<u16>(cpu, tss.base + offset + size);
    const Segment segment = stack_segment(cpu, selector, ring, false, Vector::InvalidTss);
    StackAccess stack(cpu, segment, cpu.regs.gpr[SP], ring, false, error_code_of(selector));
    stack.point_at(pointer);
    return stack;
}

void check_code_target(Cpu& cpu, const Segment& code, u64 ip) {
    if (cpu.regs.is_long() && code.is_64() ? !is_canonical(ip) : ip > code.limit)
        cpu.raise_gp("the target is outside its code segment");
}

void enter_code(Cpu& cpu, const Segment& code, u64 ip) {
    cpu.regs.segment[CS] = code;
    cpu.regs.cpl = cpu.regs.is_protected() ? rpl_of(code.selector) : cpu.regs.is_real() ? 0 : 3;
    cpu.regs.ip = cpu.next_ip = ip;
    cpu.update_mode();
}

}  // namespace smpscope
