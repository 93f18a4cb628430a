// Addition, logic, shifts, multiplication, division and decimal adjustment.
#include "cpu/cpu.h"
#include "cpu/execute/alu.h"
#include "cpu/execute/handlers.h"

namespace smpscope {

namespace {

template <Mnemonic operation, class T>
void operate(Cpu& cpu, const Instruction& insn) {
    const T source = cpu.read<T>(insn, insn.source());
    const auto compute = [&](T target) { return alu::apply<operation>(cpu.regs.flags, target, source); };
    if constexpr (alu::only_compares(operation)) {
        compute(cpu.read<T>(insn, insn.target()));
    } else {
        cpu.modify<T>(insn, compute);
    }
}

template <class T>
void multiply(Cpu& cpu, const Instruction& insn) {
    const T factor = cpu.read<T>(insn, insn.operands[2].is_immediate() ? insn.operands[2] : insn.target());
    cpu.write(insn, insn.target(), alu::multiply_signed(cpu.regs.flags, cpu.read<T>(insn, insn.source()), factor).low);
}

// dx:ax and its wider forms; for bytes, ah:al.
template <class T>
alu::Halves<T> accumulator_pair(const Cpu& cpu) {
    return {cpu.get<T>(AX), sizeof(T) == 1 ? T{cpu.high_byte(AX)} : cpu.get<T>(DX)};
}

template <class T>
void set_accumulator_pair(Cpu& cpu, alu::Halves<T> value) {
    cpu.set(AX, value.low);
    sizeof(T) == 1 ? cpu.set_high_byte(AX, static_cast<u8>(value.high)) : cpu.set(DX, value.high);
}

template <class T, auto multiply_halves>
void multiply_wide(Cpu& cpu, const Instruction& insn) {
    const T factor = cpu.read<T>(insn, insn.target());
    set_accumulator_pair(cpu, multiply_halves(cpu.regs.flags, cpu.get<T>(AX), factor));
}

template <class T, auto divide_halves>
void divide(Cpu& cpu, const Instruction& insn) {
    const T divisor = cpu.read<T>(insn, insn.target());
    const auto result = divide_halves(accumulator_pair<T>(cpu), divisor);
    if (!result) cpu.raise(Vector::DivideError, divisor == 0 ? "division by zero" : "the quotient is too large");
    set_accumulator_pair(cpu, *result);
}

// daa and das.
template <int direction>
void adjust_packed(Cpu& cpu, const Instruction&) {
    Flags& flags = cpu.regs.flags;
    const u8 before = cpu.get<u8>(AX);
    const bool low_digit = (before & 15) > 9 || flags.adjust();
    const bool high_digit = before > 0x99 || flags.carry();
    const auto result = static_cast<u8>(before + direction * ((low_digit ? 6 : 0) + (high_digit ? 0x60 : 0)));
    cpu.set(AX, result);
    flags.set_from_result(result, high_digit || (direction < 0 && low_digit && before < 6));
    flags.set_value(low_digit ? flag::AF : 0, flag::AF);
}

// aaa and aas.
template <int direction>
void adjust_unpacked(Cpu& cpu, const Instruction&) {
    const bool carries = (cpu.get<u8>(AX) & 15) > 9 || cpu.regs.flags.adjust();
    cpu.set(AX, static_cast<u16>((cpu.get<u16>(AX) + (carries ? direction * 0x106 : 0)) & 0xff0f));
    cpu.regs.flags.set_from_result(cpu.get<u8>(AX));
    cpu.regs.flags.set_value(carries ? flag::AF | flag::CF : 0, flag::AF | flag::CF);
}

void adjust_after_multiply(Cpu& cpu, const Instruction& insn) {
    const auto digits = alu::divide_unsigned<u8>({cpu.get<u8>(AX), 0}, static_cast<u8>(insn.immediate));
    if (!digits) cpu.raise(Vector::DivideError, "aam with base 0");
    set_accumulator_pair<u8>(cpu, {alu::logic(cpu.regs.flags, digits->high), digits->low});
}

void adjust_before_divide(Cpu& cpu, const Instruction& insn) {
    cpu.set<u16>(AX, alu::add(cpu.regs.flags, cpu.get<u8>(AX), static_cast<u8>(cpu.high_byte(AX) * insn.immediate)));
}

template <class T, Mnemonic... operations>
Handler choose_operation(Mnemonic mnemonic) {
    Handler handler = nullptr;
    ((handler = mnemonic == operations ? operate<operations, T> : handler), ...);
    return handler;
}

}  // namespace

Handler arithmetic_handler(const Instruction& insn) {
    return by_width(insn.size, [&]<class T>(T) -> Handler {
        using enum Mnemonic;
        switch (insn.mnemonic) {
        case Imul: return multiply<T>;
        case Mul: return multiply_wide<T, alu::multiply_unsigned<T>>;
        case ImulWide: return multiply_wide<T, alu::multiply_signed<T>>;
        case Div: return divide<T, alu::divide_unsigned<T>>;
        case Idiv: return divide<T, alu::divide_signed<T>>;
        case Daa: return adjust_packed<+1>;
        case Das: return adjust_packed<-1>;
        case Aaa: return adjust_unpacked<+1>;
        case Aas: return adjust_unpacked<-1>;
        case Aam: return adjust_after_multiply;
        case Aad: return adjust_before_divide;
        default:
            return choose_operation<T, Add, Or, Adc, Sbb, And, Sub, Xor, Cmp, Test, Inc, Dec, Neg, Not, Rol, Ror, Rcl,
                                    Rcr, Shl, Shr, Sar>(insn.mnemonic);
        }
    });
}

}  // namespace smpscope
