#include "cpu/fpu/access.h"

namespace smpscope::fpu {

namespace {

// Intel SDM 3A, table 6-7. Cpu::linear() checks operands of up to 8 bytes.
unsigned checked_alignment(const Instruction& insn, unsigned size) {
    if (size <= 8 || size % 16 == 0) return 1;
    if (size == Extended::bytes) return 8;
    return insn.size == 2 ? 2 : 4;
}

VirtAddr address_of_operand(Cpu& cpu, const Instruction& insn, unsigned size, Intent intent) {
    const VirtAddr address = cpu.linear(insn.segment, cpu.offset_of(insn), size, intent);
    if (address % 16 != 0 && insn.fpu_row->needs_alignment()) cpu.raise_gp("the operand is not aligned to 16 bytes");
    if (cpu.checks_alignment && address % checked_alignment(insn, size) != 0) {
        cpu.raise(Vector::AlignmentCheck, "the operand is not aligned");
    }
    return address;
}

// Calls `visit` with the address, the offset in the operand and the size of each part that lies within one line.
template <class Visit>
void for_each_line(const Cpu& cpu, VirtAddr start, unsigned size, Visit visit) {
    for (unsigned done = 0; done < size;) {
        const VirtAddr address = cpu.is_64() ? start + done : static_cast<u32>(start + done);
        const unsigned part = std::min(size - done, line_size - offset_in_line(address));
        visit(address, done, part);
        done += part;
    }
}

// Without a call for the common sizes.
void copy_operand(void* to, const void* from, unsigned size) {
    if (size == sizeof(Packed)) {
        std::memcpy(to, from, sizeof(Packed));
    } else {
        copy_access(static_cast<u8*>(to), static_cast<const u8*>(from), size);
    }
}

}  // namespace

const char* describe(unsigned exceptions) {
    if (exceptions & Invalid) return "an unmasked floating-point exception: invalid operation";
    if (exceptions & ZeroDivide) return "an unmasked floating-point exception: division by zero";
    if (exceptions & Denormal) return "an unmasked floating-point exception: denormal operand";
    if (exceptions & Overflow) return "an unmasked floating-point exception: overflow";
    if (exceptions & Underflow) return "an unmasked floating-point exception: underflow";
    return "an unmasked floating-point exception: inexact result";
}

// With CR0.NE clear a PC would report the exception on IRQ 13, as for MS-DOS. This one stops and says so.
void raise_pending_exception(Cpu& cpu) {
    const FpuState& fpu = cpu.regs.fpu;
    if (!(cpu.regs.cr0 & cr0::NE)) {
        cpu.take_turn(CyclePart::Executing);
        cpu.context.bus.on_unsupported(cpu.id, "an x87 exception on IRQ 13 (CR0.NE is clear)");
    }
    cpu.raise(Vector::MathFault, describe(fpu.status & ~unsigned{fpu.control}));
}

void load_operand(Cpu& cpu, const Instruction& insn, void* bytes, unsigned size) {
    const VirtAddr start = address_of_operand(cpu, insn, size, Intent::Read);
    if (cpu.filter.can_read(start, size)) {
        return copy_operand(bytes, cpu.filter.entry(start).read(start, size, cpu.port.now()), size);
    }
    for_each_line(cpu, start, size, [&](VirtAddr address, unsigned at, unsigned part) {
        cpu.mmu.read_bytes(address, {static_cast<u8*>(bytes) + at, part}, cpu.is_user());
    });
}

// A page fault comes before the first byte is written.
void store_operand(Cpu& cpu, const Instruction& insn, const void* bytes, unsigned size) {
    const VirtAddr start = address_of_operand(cpu, insn, size, Intent::Write);
    if (cpu.filter.can_write(start, size)) {
        return copy_operand(cpu.filter.entry(start).write(start, size, cpu.port.now()), bytes, size);
    }
    if (size <= line_size) return cpu.mmu.write_bytes(start, {static_cast<const u8*>(bytes), size}, cpu.is_user());
    for_each_line(cpu, start, size, [&](VirtAddr address, unsigned, unsigned part) {
        cpu.mmu.check_write(address, part, cpu.is_user());
    });
    for_each_line(cpu, start, size, [&](VirtAddr address, unsigned at, unsigned part) {
        cpu.mmu.write_bytes(address, {static_cast<const u8*>(bytes) + at, part}, cpu.is_user());
    });
}

}  // namespace smpscope::fpu
