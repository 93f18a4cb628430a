// The x87's arithmetic and comparisons.
#include <utility>

#include "cpu/fpu/x87.h"
#include "cpu/fpu/x87_step.h"

namespace smpscope::fpu {

namespace {

Number scaled(Number a, Number by, Environment& env) {
    if (a.is_unordered() || by.is_unordered()) return propagate_nan(a, by, env);
    if (by.is_infinite() && (by.negative ? a.is_infinite() : a.is_zero())) return env.invalid();
    env.note_denormals(a, by);
    if (!a.is_finite() || by.is_zero()) return a;
    if (by.is_infinite()) return by.negative ? Number::zero(a.negative) : Number::infinity(a.negative);

    constexpr int beyond_any_range = 20;  // as a power of two
    const int count =
        by.exponent < 0 ? 0 : static_cast<int>(by.significand >> (63 - std::min(by.exponent, beyond_any_range)));
    a.exponent += by.negative ? -count : count;
    return convert(a, env);
}

struct Reduction {
    Number remainder;
    u64 quotient = 0;
    bool complete = true;
};

// Of two finite numbers. The remainder is always exact. One step brings the exponents at most 63 closer; the manual
// leaves it open by how much, and processors take off between 32 and 63 so as to leave a multiple of 32.
Reduction reduce(Number a, Number b, bool to_nearest) {
    const int distance = a.exponent - b.exponent;
    if (distance < -1) return {a};
    const bool complete = distance < 64;
    const int shift = complete ? distance : 32 + distance % 32;

    const u128 dividend = u128{a.significand} << (shift + 1);  // in units of half the divisor's last bit
    const u128 divisor = u128{b.significand} << 1;
    auto quotient = static_cast<u64>(dividend / divisor);
    u128 rest = dividend % divisor;
    const bool overshoots = complete && to_nearest && rest + (quotient & 1) > b.significand;
    if (overshoots) {
        rest = divisor - rest;
        ++quotient;
    }
    const int spare = shift >= 0 ? 1 : 0;  // then `rest` is even, and may need 65 bits
    const int unit = a.exponent - shift - 64 + spare;
    return {Number::exact(a.negative != overshoots, static_cast<u64>(rest >> spare), unit), complete ? quotient : 0,
            complete};
}

void take_remainder(Cpu& cpu, const Instruction& insn, bool to_nearest) {
    X87Step step(cpu, insn);
    Environment& env = step.env;
    const Number a = step.number(0), b = step.number(1);
    step.set_conditions(fsw::C2, 0);
    if (a.is_unordered() || b.is_unordered()) return step.finish(propagate_nan(a, b, env));
    if (a.is_infinite() || b.is_zero()) return step.finish(env.invalid());
    env.note_denormals(a, b);
    if (step.is_aborted()) return step.finish(a);

    const bool divides = a.is_finite() && b.is_finite();
    const auto [remainder, quotient, complete] = divides ? reduce(a, b, to_nearest) : Reduction{a};
    step.set_conditions(fsw::conditions, static_cast<u16>((quotient & 4 ? fsw::C0 : 0) | (quotient & 2 ? fsw::C3 : 0) |
                                                          (quotient & 1 ? fsw::C1 : 0) | (complete ? 0 : fsw::C2)));
    step.finish(divides ? convert(remainder, env) : remainder);
}

// C3, C2 and C0 lie where fnstsw and sahf make ZF, PF and CF of them.
void compare_with_top(Cpu& cpu, const Instruction& insn, bool quiet) {
    X87Step step(cpu, insn);
    const Number other = insn.source().kind == Operand::Kind::None ? Number{} : step.source();
    const u32 flags = flags_of(compare(step.number(0), other, quiet, step.env));
    if (insn.fpu_row->has(SetsFlags)) {
        cpu.regs.flags.set_value(flags, flag::arithmetic);
    } else {
        step.set_conditions(fsw::conditions, static_cast<u16>(flags << 8));
    }
    if (step.commit()) step.pop();
}

}  // namespace

// The reg field names an operation on ST(0) and the other operand, whichever of them is the target.
void calculate(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    step.heed_precision_control();
    const Number other = insn.target().number != 0 ? step.number(insn.target().number) : step.source();
    const Number top = step.number(0);
    switch (insn.modrm >> 3 & 7) {
    case 0: return step.finish(add(top, other, step.env));
    case 1: return step.finish(multiply(top, other, step.env));
    case 4: return step.finish(subtract(top, other, step.env));
    case 5: return step.finish(subtract(other, top, step.env));
    case 6: return step.finish(divide(top, other, step.env));
    default: return step.finish(divide(other, top, step.env));
    }
}

void take_root(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    step.heed_precision_control();
    step.finish(square_root(step.number(0), step.env));
}

void make_integral(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    step.finish(round_to_integral(step.number(0), step.env));
}

void scale(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    step.finish(scaled(step.number(0), step.number(1), step.env));
}

void extract(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    Number significand = step.number(0);
    Number exponent = Number::infinity(false);
    step.need_room();
    if (step.has_stack_fault()) significand = Number::unsupported();
    step.env.note_denormals(significand);
    if (significand.is_unordered()) exponent = significand = convert(significand, step.env);
    if (significand.is_zero()) exponent = step.env.pole(true);
    if (significand.is_finite()) exponent = Number::from_integer(std::exchange(significand.exponent, 0));
    if (!step.commit()) return;
    step.write(0, pack<Extended>(exponent));
    step.push(pack<Extended>(significand));
}

void truncated_remainder(Cpu& cpu, const Instruction& insn) { take_remainder(cpu, insn, false); }
void nearest_remainder(Cpu& cpu, const Instruction& insn) { take_remainder(cpu, insn, true); }

void compare_ordered(Cpu& cpu, const Instruction& insn) { compare_with_top(cpu, insn, false); }
void compare_quietly(Cpu& cpu, const Instruction& insn) { compare_with_top(cpu, insn, true); }

void examine(Cpu& cpu, const Instruction& insn) {
    using namespace fsw;
    constexpr std::array<u16, 5> by_kind{C3, C2, C2 | C0, C0, 0};
    X87Step step(cpu, insn);
    const FpuState& fpu = cpu.regs.fpu;
    const Number value = unpack(fpu.st(0));
    const u16 kind = fpu.is_empty(0) ? C3 | C0 : value.denormal ? C3 | C2 : by_kind[static_cast<unsigned>(value.kind)];
    step.set_conditions(conditions, kind | (top_bit(fpu.st(0).sign_and_exponent) ? C1 : 0));
    step.commit();
}

}  // namespace smpscope::fpu
