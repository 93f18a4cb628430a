#include "cpu/fpu/simd.h"

#include "cpu/fpu/access.h"
#include "cpu/fpu/lanes.h"

namespace smpscope::fpu {

namespace {

using Kind = Operand::Kind;

// Only a register counts: a conversion from memory that could have been from an MMX register leaves the x87 alone.
bool names_mmx_register(const Instruction& insn) {
    return insn.target().kind == Kind::Mmx || insn.source().kind == Kind::Mmx;
}

void require_registers(Cpu& cpu, const Instruction& insn) {
    if (insn.fpu_row->has_form(Kind::Xmm)) require_sse(cpu);
    if (names_mmx_register(insn)) require_mmx(cpu);
}

// Intel SDM 3A, 12.2.
void enter_mmx(FpuState& fpu) {
    fpu.top = 0;
    fpu.occupied = 0xff;
}

Packed read_packed(Cpu& cpu, const Instruction& insn, const Operand& operand) {
    switch (operand.kind) {
    case Kind::Xmm: return cpu.regs.fpu.xmm[operand.number];
    case Kind::Mmx: return {cpu.regs.fpu.data[operand.number].significand};
    case Kind::Register: return {cpu.get(operand.number, operand.size)};
    case Kind::Immediate: return {insn.immediate};
    default:
        Packed value;
        load_operand(cpu, insn, &value, operand.size);
        return value;
    }
}

void write_packed(Cpu& cpu, const Instruction& insn, Packed value) {
    const Operand& operand = insn.target();
    switch (operand.kind) {
    case Kind::Xmm: cpu.regs.fpu.xmm[operand.number] = value; break;
    case Kind::Mmx: cpu.regs.fpu.data[operand.number] = {value.low, 0xffff}; break;
    case Kind::Register: cpu.set(operand.number, operand.size, value.low); break;
    default: store_operand(cpu, insn, &value, operand.size);
    }
}

// If any lane's operands raise an unmasked exception, no lane gets as far as a result (Intel SDM 1, 11.5.3).
void report_exceptions(Cpu& cpu, const Instruction& insn, Environment env) {
    if (env.traps(operand_exceptions)) env.raised &= operand_exceptions;
    cpu.regs.fpu.mxcsr |= env.raised;
    if (!env.traps(fsw::exceptions)) return;
    if (names_mmx_register(insn)) enter_mmx(cpu.regs.fpu);
    if (!(cpu.regs.cr4 & cr4::OSXMMEXCPT)) cpu.raise_ud("an unmasked SSE exception needs CR4.OSXMMEXCPT to be set");
    cpu.raise(Vector::SimdFault, describe(env.raised & ~unsigned{env.masked}));
}

}  // namespace

// No instruction both raises floating-point exceptions and stores, so MXCSR changes after the last memory access.
void execute_simd(Cpu& cpu, const Instruction& insn) {
    const Row& row = *insn.fpu_row;
    require_registers(cpu, insn);
    const Packed source = read_packed(cpu, insn, insn.source());
    const Packed target = insn.target().is_memory() ? Packed{} : read_packed(cpu, insn, insn.target());

    Context context{insn, environment_of(cpu.regs.fpu.mxcsr)};
    const Packed result = row.compute(target, source, context);
    if (context.env.raised != 0) report_exceptions(cpu, insn, context.env);
    if (row.has(SetsFlags)) return cpu.regs.flags.set_value(static_cast<u32>(result.low), flag::arithmetic);
    write_packed(cpu, insn, result);
    if (names_mmx_register(insn)) enter_mmx(cpu.regs.fpu);
}

// maskmovq and maskmovdqu. The bytes that are not chosen stay untouched, for another core may be writing them.
void store_masked(Cpu& cpu, const Instruction& insn) {
    require_registers(cpu, insn);
    const Lanes<u8> data = lanes<u8>(read_packed(cpu, insn, insn.target()));
    const Lanes<u8> mask = lanes<u8>(read_packed(cpu, insn, insn.source()));
    const unsigned size = insn.target().size;
    const VirtAddr start = cpu.linear(insn.segment, cpu.get(DI, insn.address_size), size, Intent::Write);
    cpu.mmu.check_write(start, size, cpu.is_user());
    for (unsigned n = 0; n < size; ++n) {
        if (top_bit(mask[n])) cpu.mmu.write(cpu.wrap_linear(start + n), data[n], cpu.is_user());
    }
    if (names_mmx_register(insn)) enter_mmx(cpu.regs.fpu);
}

void leave_mmx(Cpu& cpu, const Instruction&) {
    require_mmx(cpu);
    cpu.regs.fpu.top = cpu.regs.fpu.occupied = 0;
}

}  // namespace smpscope::fpu
