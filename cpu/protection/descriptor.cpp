#include "cpu/protection/descriptor.h"

namespace smpscope {

namespace {

constexpr unsigned type_byte = 5;

u64 upper_half(Cpu& cpu, const Descriptor& descriptor) {
    return cpu.regs.is_long() ? u64{read_system<u32>(cpu, descriptor.address + 8)} << 32 : 0;
}

template <class Change>
void change_type(Cpu& cpu, VirtAddr descriptor, Change change) {
    cpu.mmu.update<u8>(cpu.wrap_linear(descriptor + type_byte), false, true, change);
}

}  // namespace

// Figure 3-8.
Descriptor::Descriptor(u64 bits, u16 its_selector, VirtAddr its_address) : raw(bits), address(its_address) {
    selector = its_selector;
    base = (raw >> 16 & 0xffffff) | (raw >> 32 & 0xff000000);
    attributes = raw >> 40 & 0xf0ff;
    limit = static_cast<u32>((raw & 0xffff) | (raw >> 32 & 0xf0000));
    if (attributes & G) limit = limit << 12 | 0xfff;
}

std::optional<Descriptor> find_descriptor(Cpu& cpu, u16 selector) {
    const Registers& regs = cpu.regs;
    const bool local = is_in_ldt(selector);
    if ((local && !regs.ldtr.present()) || (selector | 7U) > (local ? regs.ldtr.limit : regs.gdtr.limit))
        return std::nullopt;
    const VirtAddr address = (local ? regs.ldtr.base : regs.gdtr.base) + (selector & ~7U);
    return Descriptor(read_system<u64>(cpu, address), selector, address);
}

Descriptor fetch_descriptor(Cpu& cpu, u16 selector, Vector vector) {
    if (is_null(selector)) cpu.raise(vector, "the selector is null");
    const std::optional<Descriptor> descriptor = find_descriptor(cpu, selector);
    if (!descriptor) cpu.raise(vector, "the selector is beyond the end of its table", error_code_of(selector));
    return *descriptor;
}

Descriptor fetch_system_descriptor(Cpu& cpu, u16 selector, Vector vector) {
    if (is_in_ldt(selector)) cpu.raise(vector, "a TSS or an LDT must be described in the GDT", error_code_of(selector));
    Descriptor descriptor = fetch_descriptor(cpu, selector, vector);
    descriptor.base |= upper_half(cpu, descriptor);
    if (!is_canonical(descriptor.base))
        cpu.raise(vector, "the descriptor's base is not canonical", error_code_of(selector));
    return descriptor;
}

void require_present(Cpu& cpu, const Descriptor& descriptor, Vector vector) {
    if (!descriptor.present()) cpu.raise(vector, "the descriptor is not present", error_code_of(descriptor.selector));
}

Segment accessed(Cpu& cpu, Descriptor descriptor, Vector if_absent) {
    require_present(cpu, descriptor, if_absent);
    if ((descriptor.attributes & Segment::accessed) == 0) {
        change_type(cpu, descriptor.address, [](u8 type) { return static_cast<u8>(type | Segment::accessed); });
        descriptor.attributes |= Segment::accessed;
    }
    return descriptor;
}

void set_busy(Cpu& cpu, VirtAddr descriptor, bool busy) {
    change_type(cpu, descriptor,
                [&](u8 type) { return static_cast<u8>(busy ? type | system_type::busy : type & ~system_type::busy); });
}

u64 gate_offset(Cpu& cpu, const Descriptor& gate) {
    return (gate.raw & 0xffff) | (is_wide(gate) ? gate.raw >> 32 & 0xffff0000 : 0) | upper_half(cpu, gate);
}

}  // namespace smpscope
