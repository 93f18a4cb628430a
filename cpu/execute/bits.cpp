// Instructions on single bits, and shifts across two registers.
#include "cpu/cpu.h"
#include "cpu/execute/alu.h"
#include "cpu/execute/handlers.h"

namespace smpscope {

namespace {

// With a register as the bit's number, a memory operand is only the start of a string of bits in both directions.
template <Mnemonic operation, class T>
void test_bit(Cpu& cpu, const Instruction& insn) {
    const T number = cpu.read<T>(insn, insn.source());
    const auto bit = static_cast<T>(T{1} << number % bits_in<T>);
    const auto change = [&](T value) {
        cpu.regs.flags.set_carry((value & bit) != 0);
        if (operation == Mnemonic::Bts && insn.lock && (value & bit) != 0) ++cpu.statistics.failed_atomics;
        return static_cast<T>(operation == Mnemonic::Bts   ? value | bit
                              : operation == Mnemonic::Btr ? value & ~bit
                                                           : value ^ bit);
    };

    const i64 words = insn.source().is_immediate() ? 0 : sign_extend(number) >> std::countr_zero(bits_in<T>);
    const u64 offset = cpu.offset_of(insn, words * i64{sizeof(T)});
    if constexpr (operation == Mnemonic::Bt) {
        change(insn.target().is_memory() ? cpu.load<T>(insn.segment, offset) : cpu.read<T>(insn, insn.target()));
    } else {
        insn.target().is_memory() ? cpu.update<T>(insn.segment, offset, insn.lock, change)
                                  : cpu.modify<T>(insn, change);
    }
}

template <class T, bool forward>
void scan_bits(Cpu& cpu, const Instruction& insn) {
    const T value = alu::logic(cpu.regs.flags, cpu.read<T>(insn, insn.source()));
    if (value == 0) return;  // the target keeps its value, which software relies on
    const int position = forward ? std::countr_zero(value) : int{bits_in<T>} - 1 - std::countl_zero(value);
    cpu.write(insn, insn.target(), static_cast<T>(position));
}

// A 16-bit count above 16 is undefined; here the two operands then go on rotating.
template <class T, bool left>
void shift_double(Cpu& cpu, const Instruction& insn) {
    const unsigned count = alu::shift_count<T>(cpu.read<u8>(insn, insn.operands[2]));
    const alu::Wide<T> fill = cpu.read<T>(insn, insn.source());
    cpu.modify<T>(insn, [&](T target) {
        if (count == 0) return target;
        constexpr unsigned width = 2 * bits_in<T>;
        const unsigned turn = (left ? count : width - count) % width;
        const alu::Wide<T> ring = fill << bits_in<T> | target;
        const alu::Wide<T> turned = turn == 0 ? ring : ring << turn | ring >> (width - turn);
        const auto result = static_cast<T>(turned);
        const bool carry = (turned >> (left ? bits_in<T> : width - 1) & 1) != 0;
        cpu.regs.flags.set_from_result(result, carry, top_bit(result) != (left ? carry : alu::second_bit(result)));
        return result;
    });
}

template <class T>
void swap_bytes(Cpu& cpu, const Instruction& insn) {
    cpu.modify<T>(insn, [](T value) { return static_cast<T>(__builtin_bswap64(value) >> (sizeof(T) == 8 ? 0 : 32)); });
}

void set_on_condition(Cpu& cpu, const Instruction& insn) {
    cpu.write<u8>(insn, insn.target(), cpu.regs.flags.holds(insn.condition()));
}

}  // namespace

Handler bit_handler(const Instruction& insn) {
    return by_width(insn.size, [&]<class T>(T) -> Handler {
        using enum Mnemonic;
        switch (insn.mnemonic) {
        case Bt: return test_bit<Bt, T>;
        case Bts: return test_bit<Bts, T>;
        case Btr: return test_bit<Btr, T>;
        case Btc: return test_bit<Btc, T>;
        case Bsf: return scan_bits<T, true>;
        case Bsr: return scan_bits<T, false>;
        case Shld: return shift_double<T, true>;
        case Shrd: return shift_double<T, false>;
        case Bswap: return swap_bytes<T>;
        case Setcc: return set_on_condition;
        default: return nullptr;
        }
    });
}

}  // namespace smpscope
