// EFLAGS. Arithmetic leaves its result and a trace of its operands here, and a flag is worked out only when someone
// asks.
#pragma once

#include <type_traits>

#include "emu/ground/types.h"

namespace smpscope {

namespace flag {
inline constexpr u32 CF = 1 << 0, always_one = 1 << 1, PF = 1 << 2, AF = 1 << 4, ZF = 1 << 6, SF = 1 << 7;
inline constexpr u32 TF = 1 << 8, IF = 1 << 9, DF = 1 << 10, OF = 1 << 11, IOPL = 3 << 12, NT = 1 << 14;
inline constexpr u32 RF = 1 << 16, VM = 1 << 17, AC = 1 << 18, VIF = 1 << 19, VIP = 1 << 20, ID = 1 << 21;
inline constexpr u32 arithmetic = CF | PF | AF | ZF | SF | OF;
inline constexpr u32 defined = arithmetic | TF | IF | DF | IOPL | NT | RF | VM | AC | VIF | VIP | ID;
}  // namespace flag

template <class T>
inline constexpr unsigned bits_in = sizeof(T) * 8;

template <class T>
constexpr i64 sign_extend(T value) {
    return static_cast<std::make_signed_t<T>>(value);
}

template <class T>
constexpr bool top_bit(T value) {
    return sign_extend(value) < 0;
}

// The low four bits of jcc, setcc and cmovcc. An odd condition is the opposite of the one before it.
enum class Condition : u8 { O, NO, B, AE, E, NE, BE, A, S, NS, P, NP, L, GE, LE, G };

class Flags {
public:
    // After an addition or a subtraction of two operands, whose exclusive or is `halves`.
    template <class T>
    void set_from_sum(T result, T halves, bool carry) {
        result_ = sign_extend(result);
        halves_ = sign_extend(halves);
        detail_ = carry;
    }

    // SF, ZF and PF follow the result, and AF is cleared.
    template <class T>
    void set_from_result(T result, bool carry = false, bool overflow = false) {
        result_ = sign_extend(result);
        halves_ = result_ ^ (carry != overflow ? top : 0);
        detail_ = carry;
    }

    void set_carry_and_overflow(bool carry, bool overflow) {
        halves_ = (halves_ & ~top) | ((result_ & top) ^ (carry != overflow ? top : 0));
        detail_ = static_cast<u8>((detail_ & ~carry_bit) | u8{carry});
    }
    void set_carry(bool carry) { set_carry_and_overflow(carry, overflow()); }

    // Signed overflow is a carry out of the top bit that differs from the carry into it.
    [[nodiscard]] bool carry() const { return (detail_ & carry_bit) != 0; }
    [[nodiscard]] bool overflow() const { return (carries_in() < 0) != carry(); }
    [[nodiscard]] bool adjust() const { return (carries_in() & flag::AF) != 0; }
    [[nodiscard]] bool zero() const { return result_ == 0; }
    [[nodiscard]] bool sign() const { return (result_ < 0) != ((detail_ & flip_sign_bit) != 0); }
    [[nodiscard]] bool parity() const {
        return (__builtin_parity(static_cast<u8>(result_)) == 0) != ((detail_ & flip_parity_bit) != 0);
    }

    [[nodiscard, gnu::always_inline]] bool holds(Condition condition) const {
        const auto code = static_cast<unsigned>(condition);
        bool value = false;
        switch (static_cast<Condition>(code & ~1U)) {
        case Condition::O: value = overflow(); break;
        case Condition::B: value = carry(); break;
        case Condition::E: value = zero(); break;
        case Condition::BE: value = carry() || zero(); break;
        case Condition::S: value = sign(); break;
        case Condition::P: value = parity(); break;
        case Condition::L: value = sign() != overflow(); break;
        default: value = zero() || sign() != overflow(); break;
        }
        return value != ((code & 1) != 0);
    }

    // For the flags that arithmetic leaves alone.
    [[nodiscard]] bool has(u32 mask) const { return (system_ & mask) != 0; }
    void assign(u32 mask, bool on) { system_ = on ? system_ | mask : system_ & ~mask; }
    [[nodiscard]] unsigned iopl() const { return (system_ & flag::IOPL) >> 12; }

    [[nodiscard]] u32 value() const {
        return system_ | flag::always_one | carry() * flag::CF | parity() * flag::PF | adjust() * flag::AF |
               zero() * flag::ZF | sign() * flag::SF | overflow() * flag::OF;
    }

    // Takes the flags in `mask` from `bits`.
    void set_value(u32 bits, u32 mask = flag::defined) {
        bits = (bits & mask) | (value() & ~mask);
        system_ = bits & flag::defined & ~flag::arithmetic;
        result_ = bits & flag::ZF ? 0 : 0x100;  // either way positive, with even parity
        halves_ = bits & flag::AF;
        detail_ = (bits & flag::SF ? flip_sign_bit : 0) | (bits & flag::PF ? 0 : flip_parity_bit);
        set_carry_and_overflow(bits & flag::CF, bits & flag::OF);
    }

    // Equal flags can differ here, if they came about in different ways.
    bool operator==(const Flags&) const = default;

private:
    // The two flip bits let popf set combinations that no result has, such as zero and negative at once.
    static constexpr u8 carry_bit = 1, flip_sign_bit = 2, flip_parity_bit = 4;
    static constexpr i64 top = std::numeric_limits<i64>::min();

    // Bit n is the carry, or the borrow, into bit n.
    [[nodiscard]] i64 carries_in() const { return result_ ^ halves_; }

    i64 result_ = 0x100;
    i64 halves_ = 0;
    u32 system_ = 0;
    u8 detail_ = flip_parity_bit;
};

}  // namespace smpscope
