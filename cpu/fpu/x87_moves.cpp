// The x87's loads, stores and moves.
#include "cpu/fpu/x87.h"
#include "cpu/fpu/x87_step.h"

namespace smpscope::fpu {

namespace {

// Packed decimal: 18 digits, the least first, and a byte for the sign.
constexpr unsigned decimal_digits = 18;
constexpr u64 greatest_decimal = 999'999'999'999'999'999;
using Decimal = std::array<u8, Extended::bytes>;

}  // namespace

void push_bits(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    if (!insn.source().is_memory()) return step.finish_by_pushing(step.bits(insn.source().number));
    Extended value;
    load_operand(cpu, insn, &value, Extended::bytes);
    step.finish_by_pushing(value);
}

void push_converted(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    const Number value = step.source();
    step.env.note_denormals(value);
    step.abort_on(Invalid);
    step.finish_by_pushing(pack<Extended>(convert(value, step.env)));
}

void push_decimal(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    Decimal bytes{};
    load_operand(cpu, insn, bytes.data(), Extended::bytes);
    u64 magnitude = 0;
    for (unsigned n = decimal_digits; n-- > 0;) magnitude = magnitude * 10 + (bytes[n / 2] >> n % 2 * 4 & 15U);
    step.finish_by_pushing(pack<Extended>(Number::exact(top_bit(bytes.back()), magnitude)));
}

// The constants are rounded as the control word says, but never count as inexact.
void push_constant(Cpu& cpu, const Instruction& insn) {
    struct Constant {
        u64 significand;
        u8 further_bits;
        int exponent;
    };
    constexpr std::array<Constant, 7> constants{{{integer_bit, 0, 0},
                                                 {0xd49a784bcd1b8afe, 0x49, 1},   // log2(10)
                                                 {0xb8aa3b295c17f0bb, 0xbe, 0},   // log2(e)
                                                 {0xc90fdaa22168c234, 0xc4, 1},   // pi
                                                 {0x9a209a84fbcff798, 0x8f, -2},  // log10(2)
                                                 {0xb17217f7d1cf79ab, 0xc9, -1},  // ln(2)
                                                 {0, 0, 0}}};
    X87Step step(cpu, insn);
    const auto [significand, further_bits, exponent] = constants[insn.modrm & 7];
    Environment unheard = step.env;
    const u128 digits = (u128{significand} << 8 | further_bits) << 56;
    step.finish_by_pushing(pack<Extended>(digits == 0 ? Number{} : round(false, exponent, digits, unheard)));
}

void store_bits(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    const Extended value = step.bits(0);
    insn.target().is_memory() ? step.finish_by_storing(&value) : step.finish(value);
}

void store_unless_empty(Cpu& cpu, const Instruction& insn) {
    if (!cpu.regs.fpu.is_empty(0)) return store_bits(cpu, insn);
    X87Step step(cpu, insn);
    if (step.commit()) step.pop();
}

void store_float(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    const bool single = insn.target().size == 4;
    step.env.format = single ? format_of<u32> : format_of<u64>;
    Number value = convert(step.number(0), step.env);
    if (step.env.traps(Overflow | Underflow)) value = {};
    const u64 bits = single ? pack<u32>(value) : pack<u64>(value);
    step.finish_by_storing(&bits);
}

void store_integer(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    const u64 value = to_integer(step.number(0), insn.target().size, step.env);
    step.finish_by_storing(&value);
}

void store_decimal(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    const Number value = step.number(0);
    const std::optional<u64> magnitude = to_magnitude(value, greatest_decimal, step.env);
    if (!magnitude) {
        const auto indefinite = pack<Extended>(Number::indefinite());
        return step.finish_by_storing(&indefinite);
    }
    Decimal bytes{};
    u64 rest = *magnitude;
    for (unsigned n = 0; n < decimal_digits; ++n, rest /= 10) bytes[n / 2] |= static_cast<u8>(rest % 10 << n % 2 * 4);
    bytes.back() = value.negative ? 0x80 : 0;
    step.finish_by_storing(bytes.data());
}

void exchange(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    const unsigned other = insn.source().number;
    const Extended first = step.bits(0), second = step.bits(other);
    if (!step.commit()) return;
    step.write(0, second);
    step.write(other, first);
}

void move_on_condition(Cpu& cpu, const Instruction& insn) {
    constexpr std::array conditions{Condition::B, Condition::E, Condition::BE, Condition::P};
    X87Step step(cpu, insn);
    const bool opposite = (insn.opcode & 1) != 0;
    const bool moves = cpu.regs.flags.holds(conditions[insn.modrm >> 3 & 3]) != opposite;
    const Extended old = step.bits(0), offered = step.bits(insn.source().number);
    step.keep_c1();
    step.finish(step.has_stack_fault() ? pack<Extended>(Number::indefinite()) : moves ? offered : old);
}

void change_sign(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    Extended value = step.bits(0);
    const bool absolute = (insn.modrm & 1) != 0;
    if (!step.has_stack_fault() && (!absolute || top_bit(value.sign_and_exponent)))
        value.sign_and_exponent ^= Extended::sign_bit;
    step.finish(value);
}

void free_register(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    step.commit();
    step.free(insn.target().number);
    step.pop();
}

void rotate_stack(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    step.commit();
    step.rotate(insn.modrm & 1 ? 1 : -1);
}

void no_operation(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    step.keep_c1();
    step.commit();
}

}  // namespace smpscope::fpu
