#include "cpu/fpu/soft_float.h"

#include <tuple>
#include <utility>

#include "cpu/flags.h"

namespace smpscope::fpu {

namespace {

constexpr u64 upper_half(u128 value) { return static_cast<u64>(value >> 64); }
constexpr u128 widened(u64 significand) { return u128{significand} << 64; }

// The lowest bit remembers whether anything was shifted out.
[[gnu::always_inline]] inline u128 shift_right_sticky(u128 value, int count) {
    if (count >= 128) return value != 0;
    const u128 shifted = value >> count;
    return shifted | (shifted << count != value);
}

bool rounds_away(Rounding rounding, bool negative) { return rounding == (negative ? Rounding::Down : Rounding::Up); }

// The top bits of a significand as an integer, before rounding adds one to it or not.
struct Cut {
    u64 kept;
    bool inexact;
    bool up;

    // Times 2^scale.
    [[nodiscard]] Number value(bool negative, int scale) const {
        if (up && kept == ~u64{0}) return Number::exact(negative, 1, scale + 64);
        return Number::exact(negative, kept + up, scale);
    }
    void report(Environment& env) const {
        env.raise(inexact ? Inexact : 0);
        env.rounded_up = up;
    }
};

// `bits` is at most 64, and may be negative.
[[gnu::always_inline]] inline Cut cut(u128 significand, int bits, bool negative, Rounding rounding) {
    constexpr u64 half = integer_bit;
    const u64 upper = upper_half(significand);
    const auto lower = static_cast<u64>(significand);
    const u64 kept = bits > 0 ? upper >> (64 - bits) : 0;
    const u64 fraction = bits == 64 ? lower : bits >= 0 ? upper << bits | u64{lower != 0} : 1;
    const bool up = rounding == Rounding::Nearest ? fraction > half - (kept & 1)  // a tie goes to the even neighbour
                                                  : fraction != 0 && rounds_away(rounding, negative);
    return {kept, fraction != 0, up};
}

// For an unmasked overflow or underflow the x87 moves the exponent back into range by this (Intel SDM 1, 8.5.4).
constexpr int exponent_wrap = 24576;

Number overflow(Number rounded, Cut digits, Environment& env) {
    const auto [precision, max_exponent] = env.format;
    const bool masked = (env.masked & Overflow) != 0;
    env.raise(Overflow);
    rounded.exponent -= exponent_wrap;
    if (!masked && rounded.exponent <= max_exponent) {
        digits.report(env);
        return rounded;
    }
    env.raise(Inexact);
    env.rounded_up = !masked || env.rounding == Rounding::Nearest || rounds_away(env.rounding, rounded.negative);
    if (env.rounded_up) return Number::infinity(rounded.negative);
    return {~u64{0} << (64 - precision), max_exponent, Number::Kind::Finite, rounded.negative};
}

Number unmasked_underflow(Number rounded, Cut digits, Environment& env) {
    env.raise(Underflow);
    rounded.exponent += exponent_wrap;
    if (rounded.exponent >= env.format.min_exponent()) {
        digits.report(env);
        return rounded;
    }
    env.raise(Inexact);
    return Number::zero(rounded.negative);
}

Number masked_underflow(bool negative, int exponent, u128 significand, Environment& env) {
    if (env.flush_to_zero) {
        env.raise(Underflow | Inexact);
        return Number::zero(negative);
    }
    const int bits = env.format.precision - (env.format.min_exponent() - exponent);
    const Cut digits = cut(significand, bits, negative, env.rounding);
    digits.report(env);
    env.raise(digits.inexact ? Underflow : 0);
    return digits.value(negative, exponent + 1 - bits);
}

// The 64 bits that follow a quotient or a root, as far as rounding needs them. Neither can lie exactly halfway.
u64 tail(bool inexact, bool above_half) { return u64{above_half} << 63 | u64{inexact}; }

// Newton's method, from above. The radicand has one of its two top bits set.
u64 integer_root(u128 radicand) {
    u64 root = upper_half(radicand) / 2 | integer_bit;
    while (true) {
        const u128 next = (root + radicand / root) / 2;
        if (next >= root) return root;
        root = static_cast<u64>(next);
    }
}

auto magnitude_key(Number a) { return std::tuple(a.kind, a.exponent, a.significand); }

}  // namespace

// Intel SDM 1, table 4-7.
Number propagate_nan(Number a, Number b, Environment& env) {
    if (a.is_unsupported() || b.is_unsupported()) return env.invalid();
    if (a.signals() || b.signals()) env.raise(Invalid);
    const bool prefers_b =
        env.is_x87 && b.is_nan() && std::pair(b.significand, a.negative) > std::pair(a.significand, b.negative);
    Number result = a.is_nan() && !prefers_b ? a : b;
    result.significand |= quiet_bit;
    return result;
}

// A result is tiny if it is below the normal range after rounding with an unbounded exponent.
Number round(bool negative, int exponent, u128 significand, Environment& env) {
    const u64 upper = upper_half(significand);
    const int shift = upper != 0 ? std::countl_zero(upper) : 64 + std::countl_zero(static_cast<u64>(significand));
    significand <<= shift;
    exponent -= shift;

    const Cut digits = cut(significand, env.format.precision, negative, env.rounding);
    const Number rounded = digits.value(negative, exponent + 1 - env.format.precision);
    if (rounded.exponent > env.format.max_exponent) [[unlikely]] {
        return overflow(rounded, digits, env);
    }
    if (rounded.exponent < env.format.min_exponent()) [[unlikely]] {
        return env.masked & Underflow ? masked_underflow(negative, exponent, significand, env)
                                      : unmasked_underflow(rounded, digits, env);
    }
    digits.report(env);
    return rounded;
}

Number convert(Number a, Environment& env) {
    if (a.is_unordered()) return propagate_nan(a, a, env);
    return a.is_finite() ? round(a.negative, a.exponent, widened(a.significand), env) : a;
}

Number add(Number a, Number b, Environment& env) {
    if (a.is_unordered() || b.is_unordered()) return propagate_nan(a, b, env);
    const bool opposed = a.negative != b.negative;
    if (a.is_infinite() && b.is_infinite() && opposed) return env.invalid();
    env.note_denormals(a, b);

    if (magnitude_key(a) < magnitude_key(b)) std::swap(a, b);
    if (opposed && magnitude_key(a) == magnitude_key(b)) return Number::zero(env.rounding == Rounding::Down);
    if (a.is_infinite() || b.is_zero()) return convert(a, env);
    const u128 larger = widened(a.significand) >> 1;  // room for a carry
    const u128 smaller = shift_right_sticky(widened(b.significand) >> 1, a.exponent - b.exponent);
    return round(a.negative, a.exponent + 1, opposed ? larger - smaller : larger + smaller, env);
}

Number subtract(Number a, Number b, Environment& env) { return add(a, b.is_nan() ? b : b.with_sign(!b.negative), env); }

Number multiply(Number a, Number b, Environment& env) {
    if (a.is_unordered() || b.is_unordered()) return propagate_nan(a, b, env);
    const bool negative = a.negative != b.negative;
    const bool has_zero = a.is_zero() || b.is_zero();
    const bool has_infinity = a.is_infinite() || b.is_infinite();
    if (has_zero && has_infinity) return env.invalid();
    env.note_denormals(a, b);

    if (has_zero) return Number::zero(negative);
    if (has_infinity) return Number::infinity(negative);
    return round(negative, a.exponent + b.exponent + 1, u128{a.significand} * b.significand, env);
}

Number divide(Number a, Number b, Environment& env) {
    if (a.is_unordered() || b.is_unordered()) return propagate_nan(a, b, env);
    const bool negative = a.negative != b.negative;
    if (a.kind == b.kind && !a.is_finite()) return env.invalid();
    if (a.is_finite() && b.is_zero()) return env.pole(negative);
    env.note_denormals(a, b);

    if (a.is_infinite()) return Number::infinity(negative);
    if (a.is_zero() || b.is_infinite()) return Number::zero(negative);
    const bool below_one = a.significand < b.significand;
    const u128 dividend = widened(a.significand) >> (below_one ? 0 : 1);  // so that the quotient has 64 bits
    const auto quotient = static_cast<u64>(dividend / b.significand);
    const u64 rest = static_cast<u64>(dividend) - quotient * b.significand;
    const u128 significand = widened(quotient) | tail(rest != 0, rest > b.significand - rest);
    return round(negative, a.exponent - b.exponent - below_one, significand, env);
}

Number square_root(Number a, Environment& env) {
    if (a.is_unordered()) return propagate_nan(a, a, env);
    if (a.negative && !a.is_zero()) return env.invalid();
    if (!a.is_finite()) return a;
    env.note_denormals(a);

    const u128 radicand = widened(a.significand) >> (a.exponent & 1 ? 0 : 1);
    const u64 root = integer_root(radicand);
    const u128 rest = radicand - u128{root} * root;
    return round(false, a.exponent >> 1, widened(root) | tail(rest != 0, rest > root), env);
}

Order compare(Number a, Number b, bool quiet, Environment& env) {
    if (a.is_unordered() || b.is_unordered()) {
        if (!quiet || a.signals() || b.signals()) env.raise(Invalid);
        return Order::Unordered;
    }
    env.note_denormals(a, b);
    if (magnitude_key(a) == magnitude_key(b) && (a.negative == b.negative || a.is_zero())) return Order::Equal;
    const bool less = magnitude_key(a) < magnitude_key(b) ? !b.negative : a.negative;
    return less ? Order::Less : Order::Greater;
}

u32 flags_of(Order order) {
    constexpr std::array<u32, 4> flags{flag::CF, flag::ZF, 0, flag::ZF | flag::PF | flag::CF};
    return flags[static_cast<unsigned>(order)];
}

Number round_to_integral(Number a, Environment& env) {
    if (a.is_unordered()) return propagate_nan(a, a, env);
    env.note_denormals(a);
    if (!a.is_finite() || a.exponent >= 63) return a;
    const Cut digits = cut(widened(a.significand), a.exponent + 1, a.negative, env.rounding);
    digits.report(env);
    return digits.value(a.negative, 0);
}

std::optional<u64> to_magnitude(Number a, u64 limit, Environment& env) {
    if (a.is_zero()) return 0;
    if (a.is_finite() && a.exponent < 64) {
        const Cut digits = cut(widened(a.significand), a.exponent + 1, a.negative, env.rounding);
        if (const u64 magnitude = digits.kept + digits.up; magnitude <= limit) {
            digits.report(env);
            return magnitude;
        }
    }
    env.raise(Invalid);
    return std::nullopt;
}

u64 to_integer(Number a, unsigned size, Environment& env) {
    const u64 sign_bit = u64{1} << (size * 8 - 1);
    const u64 magnitude = to_magnitude(a, a.negative ? sign_bit : sign_bit - 1, env).value_or(sign_bit);
    return a.negative ? -magnitude : magnitude;
}

}  // namespace smpscope::fpu
