// Quick handlers for the operations of the ALU.
#include "cpu/execute/alu.h"
#include "cpu/execute/handlers.h"
#include "cpu/quick/operate.h"
#include "cpu/quick/quick.h"

namespace smpscope {

namespace quick {
namespace {

template <class T, Place from>
void multiply_by_immediate(Cpu& cpu, Op* op, Clock clock) {
    Value<T, from> source(cpu, op, op->source, clock);
    if (!source.can_read()) return stop(cpu, op, clock);
    cpu.set(op->target, alu::multiply_signed(cpu.regs.flags, source.read(), static_cast<T>(op->immediate)).low);
    proceed(cpu, op, clock);
}

template <class T, Place from, auto multiply_halves>
void multiply_wide(Cpu& cpu, Op* op, Clock clock) {
    Value<T, from> factor(cpu, op, op->target, clock);
    if (!factor.can_read()) return stop(cpu, op, clock);
    const alu::Halves<T> product = multiply_halves(cpu.regs.flags, cpu.get<T>(AX), factor.read());
    cpu.set(AX, product.low);
    cpu.set(DX, product.high);
    proceed(cpu, op, clock);
}

template <class T, Place from, auto divide_halves>
void divide(Cpu& cpu, Op* op, Clock clock) {
    Value<T, from> divisor(cpu, op, op->target, clock);
    const auto result =
        divisor.can_read() ? divide_halves({cpu.get<T>(AX), cpu.get<T>(DX)}, divisor.read()) : std::nullopt;
    if (!result) return stop(cpu, op, clock);
    cpu.set(AX, result->low);
    cpu.set(DX, result->high);
    proceed(cpu, op, clock);
}

template <Mnemonic operation>
QuickHandler in_any_form(const Instruction& insn) {
    return by_width(insn.size, [&]<class T>(T) {
        return by_places(insn, [](auto to, auto from) -> QuickHandler { return operate<operation, T, to, from>; });
    });
}

template <Mnemonic operation>
QuickHandler on_one_operand(const Instruction& insn) {
    return by_width(insn.size, [&]<class T>(T) {
        return by_place(insn, insn.target(),
                        [](auto to) -> QuickHandler { return operate<operation, T, to, Place::Immediate>; });
    });
}

template <Mnemonic operation>
QuickHandler on_a_register(const Instruction& insn) {
    if (!insn.target().is_register()) return nullptr;
    return by_width(insn.size, [&]<class T>(T) -> QuickHandler {
        using enum Place;
        return insn.source().is_register() ? operate<operation, T, Register, Register>
                                           : operate<operation, T, Register, Immediate>;
    });
}

template <class T>
QuickHandler multiplication(const Instruction& insn) {
    using enum Mnemonic;
    return by_place(insn, insn.mnemonic == Imul ? insn.source() : insn.target(), [&](auto from) -> QuickHandler {
        switch (insn.mnemonic) {
        case Imul:
            return insn.operands[2].is_immediate() ? multiply_by_immediate<T, from>
                                                   : operate<Imul, T, Place::Register, from>;
        case Mul: return multiply_wide<T, from, alu::multiply_unsigned<T>>;
        case ImulWide: return multiply_wide<T, from, alu::multiply_signed<T>>;
        case Div: return divide<T, from, alu::divide_unsigned<T>>;
        case Idiv: return divide<T, from, alu::divide_signed<T>>;
        default: return nullptr;
        }
    });
}

}  // namespace
}  // namespace quick

// Compilers use these registers for little else than to test a bit of the second byte.
QuickHandler quick_high_byte(const Instruction& insn) {
    using enum quick::Place;
    if (insn.mnemonic != Mnemonic::Test || !insn.source().is_immediate()) return nullptr;
    return quick::operate<Mnemonic::Test, u8, HighByte, Immediate>;
}

QuickHandler quick_arithmetic(const Instruction& insn) {
    using enum Mnemonic;
    using namespace quick;
    switch (insn.mnemonic) {
    case Add: return in_any_form<Add>(insn);
    case Or: return in_any_form<Or>(insn);
    case Adc: return in_any_form<Adc>(insn);
    case Sbb: return in_any_form<Sbb>(insn);
    case And: return in_any_form<And>(insn);
    case Sub: return in_any_form<Sub>(insn);
    case Xor: return in_any_form<Xor>(insn);
    case Cmp: return in_any_form<Cmp>(insn);
    case Test: return in_any_form<Test>(insn);
    case Inc: return on_one_operand<Inc>(insn);
    case Dec: return on_one_operand<Dec>(insn);
    case Neg: return on_one_operand<Neg>(insn);
    case Not: return on_one_operand<Not>(insn);
    case Rol: return on_a_register<Rol>(insn);
    case Ror: return on_a_register<Ror>(insn);
    case Shl: return on_a_register<Shl>(insn);
    case Shr: return on_a_register<Shr>(insn);
    case Sar: return on_a_register<Sar>(insn);
    default: return by_full_width(insn.size, [&]<class T>(T) { return multiplication<T>(insn); });
    }
}

}  // namespace smpscope
