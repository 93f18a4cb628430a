// EFLAGS. Arithmetic leaves its result and its carries here, and a flag is worked out only when someone asks.
#pragma once

#include <bit>
#include <type_traits>

#include "cache/types.h"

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
    // Bit n of `carries` is the carry, or the borrow, out of bit n.
    template <class T>
    void set_from_carries(T result, T carries) {
        result_ = sign_extend(result);
        if constexpr (sizeof(T) == 4) {
            detail_ = carries & (carry_bit | inner_carry_bit | adjust_bit);
        } else {
            detail_ = static_cast<u32>(carries >> (bits_in<T> - 2)) << 30 | (static_cast<u32>(carries) & adjust_bit);
        }
    }

    // SF, ZF and PF follow the result, and AF is cleared.
    template <class T>
    void set_from_result(T result, bool carry = false, bool overflow = false) {
        result_ = sign_extend(result);
        detail_ = encode(carry, overflow);
    }

    void set_carry_and_overflow(bool carry, bool overflow) {
        detail_ = (detail_ & ~(carry_bit | inner_carry_bit)) | encode(carry, overflow);
    }
    void set_carry(bool carry) { set_carry_and_overflow(carry, overflow()); }

    [[nodiscard]] bool carry() const { return (detail_ & carry_bit) != 0; }
    [[nodiscard]] bool overflow() const { return ((detail_ ^ detail_ << 1) & carry_bit) != 0; }
    [[nodiscard]] bool adjust() const { return (detail_ & adjust_bit) != 0; }
    [[nodiscard]] bool zero() const { return result_ == 0; }
    [[nodiscard]] bool sign() const { return (result_ < 0) != ((detail_ & flip_sign_bit) != 0); }
    [[nodiscard]] bool parity() const {
        return (std::popcount(static_cast<u8>(result_)) % 2 == 0) != ((detail_ & flip_parity_bit) != 0);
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
        return system_ | flag::always_one | (carry() ? flag::CF : 0) | (parity() ? flag::PF : 0) |
               (adjust() ? flag::AF : 0) | (zero() ? flag::ZF : 0) | (sign() ? flag::SF : 0) |
               (overflow() ? flag::OF : 0);
    }

    // Takes the flags in `mask` from `bits`.
    void set_value(u32 bits, u32 mask = flag::defined) {
        bits = (bits & mask) | (value() & ~mask);
        system_ = bits & flag::defined & ~flag::arithmetic;
        result_ = bits & flag::ZF ? 0 : 0x100;  // either way positive, with even parity
        detail_ = encode(bits & flag::CF, bits & flag::OF) | (bits & flag::AF ? adjust_bit : 0) |
                  (bits & flag::SF ? flip_sign_bit : 0) | (bits & flag::PF ? 0 : flip_parity_bit);
    }

private:
    // Signed overflow is a carry out of the top bit that differs from the carry into it. The two flip bits let popf
    // set combinations that no result has, such as zero and negative at once.
    static constexpr u32 carry_bit = 1U << 31, inner_carry_bit = 1U << 30, adjust_bit = 1U << 3;
    static constexpr u32 flip_sign_bit = 1U << 0, flip_parity_bit = 1U << 1;

    static constexpr u32 encode(bool carry, bool overflow) { return u32{carry} << 31 | u32{carry != overflow} << 30; }

    i64 result_ = 0x100;
    u32 detail_ = flip_parity_bit;
    u32 system_ = 0;
};

}  // namespace smpscope
