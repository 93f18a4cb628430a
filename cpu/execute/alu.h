// Integer operations and their flags, written once for every width. A flag that the manual leaves undefined gets
// whatever value is cheapest, the same on every host.
#pragma once

#include <optional>

#include "cpu/decode/instruction.h"

namespace smpscope::alu {

__extension__ using u128 = unsigned __int128;
__extension__ using i128 = __int128;

// Wide enough for the product of two T.
template <class T>
using Wide = std::conditional_t<sizeof(T) == 8, u128, u64>;
template <class T>
using SignedWide = std::conditional_t<sizeof(T) == 8, i128, i64>;

template <class T>
T add(Flags& flags, T a, T b, bool carry = false) {
    const auto sum = static_cast<T>(a + b + carry);
    flags.set_from_sum(sum, static_cast<T>(a ^ b), carry ? sum <= a : sum < a);
    return sum;
}

template <class T>
T subtract(Flags& flags, T a, T b, bool borrow = false) {
    const auto difference = static_cast<T>(a - b - borrow);
    flags.set_from_sum(difference, static_cast<T>(a ^ b), borrow ? a <= b : a < b);
    return difference;
}

template <class T>
T logic(Flags& flags, T result) {
    flags.set_from_result(result);
    return result;
}

// inc and dec leave the carry alone.
template <class T>
T count(Flags& flags, T a, bool up) {
    const auto result = static_cast<T>(up ? a + 1 : a - 1);
    constexpr auto lowest = static_cast<T>(T{1} << (bits_in<T> - 1));
    const bool carry = flags.carry();
    flags.set_from_sum(result, a, false);
    flags.set_carry_and_overflow(carry, (up ? result : a) == lowest);
    return result;
}

template <class T>
struct Halves {
    T low;
    T high;
};

template <class T>
Halves<T> multiply_unsigned(Flags& flags, T a, T b) {
    const Wide<T> product = Wide<T>{a} * b;
    const Halves<T> halves{static_cast<T>(product), static_cast<T>(product >> bits_in<T>)};
    flags.set_from_result(halves.low, halves.high != 0, halves.high != 0);
    return halves;
}

template <class T>
Halves<T> multiply_signed(Flags& flags, T a, T b) {
    const SignedWide<T> product = SignedWide<T>{sign_extend(a)} * sign_extend(b);
    const Halves<T> halves{static_cast<T>(product), static_cast<T>(product >> bits_in<T>)};
    const bool overflow = product != sign_extend(halves.low);
    flags.set_from_result(halves.low, overflow, overflow);
    return halves;
}

// The quotient is the low half and the remainder the high one. No value means a divide error.
template <class T>
std::optional<Halves<T>> divide_unsigned(Halves<T> dividend, T divisor) {
    if (dividend.high >= divisor) return std::nullopt;
    const Wide<T> wide = Wide<T>{dividend.high} << bits_in<T> | dividend.low;
    return Halves<T>{static_cast<T>(wide / divisor), static_cast<T>(wide % divisor)};
}

template <class T>
std::optional<Halves<T>> divide_signed(Halves<T> dividend, T divisor) {
    const SignedWide<T> wide = SignedWide<T>{sign_extend(dividend.high)} << bits_in<T> | dividend.low;
    const bool is_most_negative = dividend.low == 0 && dividend.high == T{1} << (bits_in<T> - 1);
    if (divisor == 0 || is_most_negative) return std::nullopt;  // dividing that by -1 would overflow on the host too
    const SignedWide<T> quotient = wide / sign_extend(divisor);
    if (quotient != sign_extend(static_cast<T>(quotient))) return std::nullopt;
    return Halves<T>{static_cast<T>(quotient), static_cast<T>(wide % sign_extend(divisor))};
}

template <class T>
constexpr unsigned shift_count(u64 count) {
    return count & (sizeof(T) == 8 ? 63 : 31);
}

template <class T>
constexpr bool second_bit(T value) {
    return top_bit(static_cast<T>(value << 1));
}

// `count` is from 1 to 31, or to 63, and so may exceed the width of a narrow operand.
template <Mnemonic operation, class T>
T shift(Flags& flags, T a, unsigned count) {
    using enum Mnemonic;
    T result = 0;
    if constexpr (operation == Shl) {
        const auto last = static_cast<T>(u64{a} << (count - 1));
        result = static_cast<T>(last << 1);
        flags.set_from_result(result, top_bit(last), top_bit(last) != top_bit(result));
    } else if constexpr (operation == Shr) {
        result = static_cast<T>(u64{a} >> count);
        flags.set_from_result(result, (u64{a} >> (count - 1) & 1) != 0, top_bit(result) != second_bit(result));
    } else if constexpr (operation == Sar) {
        result = static_cast<T>(sign_extend(a) >> count);
        flags.set_from_result(result, (sign_extend(a) >> (count - 1) & 1) != 0, false);
    } else if constexpr (operation == Rol) {
        result = std::rotl(a, static_cast<int>(count));
        flags.set_carry_and_overflow(result & 1, top_bit(result) != (result & 1));
    } else if constexpr (operation == Ror) {
        result = std::rotr(a, static_cast<int>(count));
        flags.set_carry_and_overflow(top_bit(result), top_bit(result) != second_bit(result));
    } else {  // through the carry, which is one more bit on top
        constexpr unsigned width = bits_in<T> + 1;
        const unsigned left = operation == Rcl ? count % width : width - count % width;
        const Wide<T> ring = Wide<T>{flags.carry()} << bits_in<T> | a;
        const Wide<T> turned = ring << left | ring >> (width - left);
        const bool carry = (turned >> bits_in<T> & 1) != 0;
        result = static_cast<T>(turned);
        flags.set_carry_and_overflow(carry, top_bit(result) != (operation == Rcl ? carry : second_bit(result)));
    }
    return result;
}

constexpr bool is_shift(Mnemonic operation) { return operation >= Mnemonic::Rol && operation <= Mnemonic::Sar; }
constexpr bool only_compares(Mnemonic operation) { return operation == Mnemonic::Cmp || operation == Mnemonic::Test; }

// Every operation of the form `a = a op b`. The ones with one operand ignore `b`.
template <Mnemonic operation, class T>
[[gnu::always_inline]] inline T apply(Flags& flags, T a, T b) {
    using enum Mnemonic;
    if constexpr (is_shift(operation)) {
        return shift_count<T>(b) == 0 ? a : shift<operation>(flags, a, shift_count<T>(b));
    } else {
        switch (operation) {
        case Add: return add(flags, a, b);
        case Adc: return add(flags, a, b, flags.carry());
        case Sub:
        case Cmp: return subtract(flags, a, b);
        case Sbb: return subtract(flags, a, b, flags.carry());
        case And:
        case Test: return logic<T>(flags, a & b);
        case Or: return logic<T>(flags, a | b);
        case Xor: return logic<T>(flags, a ^ b);
        case Inc:
        case Dec: return count(flags, a, operation == Inc);
        case Neg: return subtract<T>(flags, 0, a);
        case Not: return static_cast<T>(~a);
        case Imul: return multiply_signed(flags, a, b).low;
        default: return b;  // mov
        }
    }
}

}  // namespace smpscope::alu
