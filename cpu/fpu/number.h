// A floating-point value apart from its format, and the three formats that it is read from and written to.
#pragma once

#include "cpu/fpu/state.h"

namespace smpscope::fpu {

using u128 = unsigned __int128;

inline constexpr u64 integer_bit = u64{1} << 63, quiet_bit = u64{1} << 62;

struct Format {
    int precision = 0;     // in bits, with the integer bit
    int max_exponent = 0;  // also the bias

    [[nodiscard]] constexpr int min_exponent() const { return 1 - max_exponent; }
};

// u32 and u64 stand for the single and the double format.
template <class Bits>
inline constexpr Format format_of = sizeof(Bits) == 4 ? Format{24, 127} : Format{53, 1023};
template <>
inline constexpr Format format_of<Extended>{64, 16383};

struct Number {
    // In order of magnitude, as far as there is one. Unsupported is an encoding that only the 8087 and 80287 took.
    enum class Kind : u8 { Zero, Finite, Infinity, Nan, Unsupported };

    u64 significand = 0;  // with the integer bit set, even for a denormal; a NaN's payload follows that bit
    i32 exponent = 0;     // of the integer bit
    Kind kind = Kind::Zero;
    bool negative = false;
    bool denormal = false;  // in the format that it was read from

    static constexpr Number zero(bool negative) { return {0, 0, Kind::Zero, negative}; }
    static constexpr Number one() { return {integer_bit, 0, Kind::Finite}; }
    static constexpr Number infinity(bool negative) { return {integer_bit, 0, Kind::Infinity, negative}; }
    static constexpr Number indefinite() { return {integer_bit | quiet_bit, 0, Kind::Nan, true}; }
    static constexpr Number unsupported() { return {0, 0, Kind::Unsupported}; }

    // magnitude * 2^scale.
    static constexpr Number exact(bool negative, u64 magnitude, int scale = 0) {
        if (magnitude == 0) return zero(negative);
        const int shift = std::countl_zero(magnitude);
        return {magnitude << shift, scale + 63 - shift, Kind::Finite, negative};
    }
    static constexpr Number from_integer(i64 value) {
        return exact(value < 0, value < 0 ? -static_cast<u64>(value) : static_cast<u64>(value));
    }

    [[nodiscard]] bool is_zero() const { return kind == Kind::Zero; }
    [[nodiscard]] bool is_finite() const { return kind == Kind::Finite; }  // and not zero
    [[nodiscard]] bool is_infinite() const { return kind == Kind::Infinity; }
    [[nodiscard]] bool is_nan() const { return kind == Kind::Nan; }
    [[nodiscard]] bool is_unsupported() const { return kind == Kind::Unsupported; }
    [[nodiscard]] bool is_unordered() const { return kind >= Kind::Nan; }
    [[nodiscard]] bool signals() const { return is_unsupported() || (is_nan() && (significand & quiet_bit) == 0); }

    [[nodiscard]] Number with_sign(bool minus) const { return {significand, exponent, kind, minus, denormal}; }
};

// The fields of any format, with the significand in the top bits and its integer bit spelled out.
struct Fields {
    u64 significand;
    int biased_exponent;
    bool negative;
};

[[gnu::always_inline]] inline Number from_fields(Fields fields, Format format) {
    using enum Number::Kind;
    const auto [significand, biased, negative] = fields;
    if (biased == 0) {
        Number number = Number::exact(negative, significand, format.min_exponent() - 63);
        number.denormal = significand != 0;
        return number;
    }
    if ((significand & integer_bit) == 0) return Number::unsupported();
    if (biased <= 2 * format.max_exponent) return {significand, biased - format.max_exponent, Finite, negative};
    return {significand, 0, significand == integer_bit ? Infinity : Nan, negative};
}

// The number must have been rounded to the format.
[[gnu::always_inline]] inline Fields to_fields(Number number, Format format) {
    if (number.is_zero()) return {0, 0, number.negative};
    if (!number.is_finite()) return {number.significand, 2 * format.max_exponent + 1, number.negative};
    const int lacking = format.min_exponent() - number.exponent;
    if (lacking > 0) return {number.significand >> lacking, 0, number.negative};
    return {number.significand, number.exponent + format.max_exponent, number.negative};
}

template <class Bits>
[[gnu::always_inline]] inline Number unpack(Bits bits) {
    constexpr Format format = format_of<Bits>;
    const auto biased = static_cast<int>(bits >> (format.precision - 1) & (2 * format.max_exponent + 1));
    const u64 fraction = u64{bits} << (64 - format.precision) & ~integer_bit;
    return from_fields({fraction | (biased != 0 ? integer_bit : 0), biased, bits >> (sizeof bits * 8 - 1) != 0},
                       format);
}

inline Number unpack(Extended bits) {
    const int biased = bits.sign_and_exponent & ~Extended::sign_bit;
    return from_fields({bits.significand, biased, biased != bits.sign_and_exponent}, format_of<Extended>);
}

template <class Bits>
[[gnu::always_inline]] inline Bits pack(Number number) {
    constexpr Format format = format_of<Bits>;
    const auto [significand, biased, negative] = to_fields(number, format);
    if constexpr (format.precision == 64) {
        return {significand, static_cast<u16>(biased | (negative ? Extended::sign_bit : 0))};
    } else {
        return static_cast<Bits>(u64{negative} << (sizeof(Bits) * 8 - 1) |
                                 static_cast<u64>(biased) << (format.precision - 1) |
                                 (significand & ~integer_bit) >> (64 - format.precision));
    }
}

}  // namespace smpscope::fpu
