#include "cpu/fpu/control.h"

#include <cstddef>

#include "cpu/fpu/access.h"

namespace smpscope::fpu {

namespace {

constexpr u16 opcode_bits = 0x7ff;
constexpr unsigned empty_tag = 3;

void reset_x87(FpuState& fpu) {
    FpuState fresh;
    fresh.xmm = fpu.xmm;
    fresh.mxcsr = fpu.mxcsr;
    fresh.data = fpu.data;
    fpu = fresh;
}

// ST(0) to ST(7), `stride` bytes apart.
void write_stack(const FpuState& fpu, u8* image, std::size_t stride) {
    for (unsigned n = 0; n < 8; ++n) {
        store_to(image + n * stride, fpu.st(n).significand);
        store_to(image + n * stride + 8, fpu.st(n).sign_and_exponent);
    }
}

void read_stack(FpuState& fpu, const u8* image, std::size_t stride) {
    for (unsigned n = 0; n < 8; ++n) {
        fpu.data[fpu.physical(n)] = {load_from<u64>(image + n * stride), load_from<u16>(image + n * stride + 8)};
    }
}

// --- The image of fnstenv and fnsave (Intel SDM 1, figures 8-9 to 8-12)
//
// It is seven fields, and for fnsave the registers. A 16-bit image has the low half of each field. Outside protected
// mode a pointer is a linear address, split after its 16th bit.

using EnvironmentFields = std::array<u32, 7>;
using Image = std::array<u8, sizeof(EnvironmentFields) + std::size_t{8} * Extended::bytes>;

unsigned field_size(const Instruction& insn) { return insn.size == 2 ? 2 : 4; }
unsigned environment_size(const Instruction& insn) { return 7 * field_size(insn); }
unsigned state_size(const Instruction& insn) { return environment_size(insn) + 8 * Extended::bytes; }

EnvironmentFields fields_of(const Registers& regs) {
    constexpr u32 unused = 0xffff0000;
    const FpuState& fpu = regs.fpu;
    const auto halves = [&](FpuState::Pointer pointer, u32 filler) -> std::array<u32, 2> {
        const auto offset = static_cast<u32>(pointer.offset);
        if (regs.is_protected()) return {offset, pointer.selector | filler};
        const u32 linear = pointer.selector * 16U + offset;
        return {linear | unused, linear >> 16 << 12};
    };
    const auto code = halves(fpu.last_instruction, 0);
    const auto data = halves(fpu.last_operand, unused);
    const u32 opcode = u32{fpu.last_opcode} << (regs.is_protected() ? 16 : 0);
    return {fpu.control | unused,
            fpu.status_word() | unused,
            tag_word(fpu) | unused,
            code[0],
            code[1] | opcode,
            data[0],
            data[1]};
}

void set_fields(Registers& regs, const EnvironmentFields& fields) {
    FpuState& fpu = regs.fpu;
    const auto pointer = [&](u32 first, u32 second) -> FpuState::Pointer {
        if (regs.is_protected()) return {first, static_cast<u16>(second)};
        return {(first & 0xffff) | second >> 12 << 16, 0};
    };
    fpu.set_control_word(static_cast<u16>(fields[0]));
    fpu.set_status_word(static_cast<u16>(fields[1]));
    fpu.occupied = 0;
    for (unsigned n = 0; n < 8; ++n) fpu.occupied |= static_cast<u8>(((fields[2] >> n * 2 & 3) != empty_tag) << n);
    fpu.last_instruction = pointer(fields[3], fields[4]);
    fpu.last_opcode = fields[4] >> (regs.is_protected() ? 16 : 0) & opcode_bits;
    fpu.last_operand = pointer(fields[5], fields[6]);
}

void store_image(Cpu& cpu, const Instruction& insn, unsigned size) {
    require_fpu(cpu);
    Image image{};
    const EnvironmentFields fields = fields_of(cpu.regs);
    for (std::size_t n = 0; n < fields.size(); ++n)
        std::memcpy(&image[n * field_size(insn)], &fields[n], field_size(insn));
    write_stack(cpu.regs.fpu, &image[environment_size(insn)], Extended::bytes);
    store_operand(cpu, insn, image.data(), size);
}

// It takes the environment from the image, and leaves the registers to the caller.
Image load_image(Cpu& cpu, const Instruction& insn, unsigned size) {
    require_x87(cpu);
    Image image{};
    load_operand(cpu, insn, image.data(), size);
    EnvironmentFields fields{};
    for (std::size_t n = 0; n < fields.size(); ++n)
        std::memcpy(&fields[n], &image[n * field_size(insn)], field_size(insn));
    set_fields(cpu.regs, fields);
    return image;
}

// --- The image of fxsave (Intel SDM 2A, under FXSAVE)

struct FullImage {
    static constexpr unsigned reserved_size = 512, stack_stride = 16;

    u16 control;
    u16 status;
    u8 occupied;
    u8 unused;
    u16 opcode;
    u64 instruction;  // with REX.W an offset; otherwise 32 bits of one, and a selector
    u64 operand;
    u32 mxcsr;
    u32 mxcsr_mask;
    std::array<u8, std::size_t{8} * stack_stride> stack;
    std::array<Packed, 16> xmm;
};
static_assert(sizeof(FullImage) == 416);

// The whole 512 bytes have to be within the segment, but only this many are touched.
unsigned full_image_size(Cpu& cpu, const Instruction& insn, Intent intent) {
    cpu.linear(insn.segment, cpu.offset_of(insn), FullImage::reserved_size, intent);
    return offsetof(FullImage, xmm) + (cpu.is_64() ? 16 : 8) * unsigned{sizeof(Packed)};
}

void check_mxcsr(Cpu& cpu, u32 value) {
    if (value & ~mxcsr::defined) cpu.raise_gp("a reserved bit of MXCSR is set");
}

}  // namespace

u16 tag_word(const FpuState& fpu) {
    unsigned word = 0;
    for (unsigned n = 0; n < 8; ++n) {
        const Number number = unpack(fpu.data[n]);
        const unsigned tag = number.is_finite() && !number.denormal ? 0 : number.is_zero() ? 1 : 2;
        word |= (fpu.occupied >> n & 1 ? tag : empty_tag) << n * 2;
    }
    return static_cast<u16>(word);
}

void wait(Cpu& cpu, const Instruction&) {
    if (cpu.regs.cr0 & cr0::MP && cpu.regs.cr0 & cr0::TS) require_fpu(cpu);
    wait_for_x87(cpu);
}

void ignore_obsolete(Cpu& cpu, const Instruction&) { require_fpu(cpu); }

void initialize(Cpu& cpu, const Instruction&) {
    require_fpu(cpu);
    reset_x87(cpu.regs.fpu);
}

void clear_exceptions(Cpu& cpu, const Instruction&) {
    require_fpu(cpu);
    cpu.regs.fpu.status &= fsw::conditions;
}

void load_control_word(Cpu& cpu, const Instruction& insn) {
    require_x87(cpu);
    cpu.regs.fpu.set_control_word(cpu.read<u16>(insn, insn.source()));
}

void store_control_word(Cpu& cpu, const Instruction& insn) {
    require_fpu(cpu);
    cpu.write(insn, insn.target(), cpu.regs.fpu.control);
}

void store_status_word(Cpu& cpu, const Instruction& insn) {
    require_fpu(cpu);
    cpu.write(insn, insn.target(), cpu.regs.fpu.status_word());
}

void load_environment(Cpu& cpu, const Instruction& insn) { load_image(cpu, insn, environment_size(insn)); }

void store_environment(Cpu& cpu, const Instruction& insn) {
    store_image(cpu, insn, environment_size(insn));
    cpu.regs.fpu.control |= fsw::exceptions;
}

void restore_x87(Cpu& cpu, const Instruction& insn) {
    const Image image = load_image(cpu, insn, state_size(insn));
    read_stack(cpu.regs.fpu, &image[environment_size(insn)], Extended::bytes);
}

void save_x87(Cpu& cpu, const Instruction& insn) {
    store_image(cpu, insn, state_size(insn));
    reset_x87(cpu.regs.fpu);
}

void restore_all(Cpu& cpu, const Instruction& insn) {
    require_fpu(cpu);
    FpuState& fpu = cpu.regs.fpu;
    FullImage image{};
    image.xmm = fpu.xmm;
    load_operand(cpu, insn, &image, full_image_size(cpu, insn, Intent::Read));
    check_mxcsr(cpu, image.mxcsr);

    const auto pointer = [&](u64 field) -> FpuState::Pointer {
        if (insn.size == 8) return {field, 0};
        return {static_cast<u32>(field), static_cast<u16>(field >> 32)};
    };
    fpu.set_control_word(image.control);
    fpu.set_status_word(image.status);
    fpu.occupied = image.occupied;
    fpu.last_opcode = image.opcode & opcode_bits;
    fpu.last_instruction = pointer(image.instruction);
    fpu.last_operand = pointer(image.operand);
    fpu.mxcsr = image.mxcsr;
    read_stack(fpu, image.stack.data(), FullImage::stack_stride);
    fpu.xmm = image.xmm;
}

void save_all(Cpu& cpu, const Instruction& insn) {
    require_fpu(cpu);
    const FpuState& fpu = cpu.regs.fpu;
    const auto field = [&](FpuState::Pointer pointer) {
        return insn.size == 8 ? pointer.offset : truncate(pointer.offset, 4) | u64{pointer.selector} << 32;
    };
    FullImage image{.control = fpu.control,
                    .status = fpu.status_word(),
                    .occupied = fpu.occupied,
                    .unused = 0,
                    .opcode = fpu.last_opcode,
                    .instruction = field(fpu.last_instruction),
                    .operand = field(fpu.last_operand),
                    .mxcsr = fpu.mxcsr,
                    .mxcsr_mask = mxcsr::defined,
                    .stack = {},
                    .xmm = fpu.xmm};
    write_stack(fpu, image.stack.data(), FullImage::stack_stride);
    store_operand(cpu, insn, &image, full_image_size(cpu, insn, Intent::Write));
}

void load_mxcsr(Cpu& cpu, const Instruction& insn) {
    require_sse(cpu);
    const u32 value = cpu.read<u32>(insn, insn.source());
    check_mxcsr(cpu, value);
    cpu.regs.fpu.mxcsr = value;
}

void store_mxcsr(Cpu& cpu, const Instruction& insn) {
    require_sse(cpu);
    cpu.write(insn, insn.target(), cpu.regs.fpu.mxcsr);
}

}  // namespace smpscope::fpu
