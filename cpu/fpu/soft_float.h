// IEEE 754 arithmetic as x86 does it, in integers, so that no result depends on the host. The same functions serve
// every format: an operation works out enough bits of the exact result, and round() does the rest.
#pragma once

#include <optional>

#include "cpu/fpu/number.h"

namespace smpscope::fpu {

// In the order of their bits. The first three are found before a result is computed.
enum Exception : u8 { Invalid = 1, Denormal = 2, ZeroDivide = 4, Overflow = 8, Underflow = 16, Inexact = 32 };
inline constexpr u8 operand_exceptions = Invalid | Denormal | ZeroDivide;

enum class Rounding : u8 { Nearest, Down, Up, TowardZero };
enum class Order : u8 { Less, Equal, Greater, Unordered };

// How to compute, and what happened on the way.
struct Environment {
    Format format = format_of<Extended>;
    Rounding rounding = Rounding::Nearest;
    u8 masked = fsw::exceptions;
    bool is_x87 = false;
    bool flush_to_zero = false;
    bool denormals_are_zero = false;

    u8 raised = 0;
    bool rounded_up = false;  // away from zero

    void raise(unsigned exceptions) { raised |= static_cast<u8>(exceptions); }
    [[nodiscard]] bool traps(unsigned exceptions) const { return (raised & ~masked & exceptions) != 0; }

    // These two raise an exception and return its masked response.
    Number invalid() {
        raise(Invalid);
        return Number::indefinite();
    }
    Number pole(bool negative) {
        raise(ZeroDivide);
        return Number::infinity(negative);
    }
    // It ranks below NaNs, invalid operands and division by zero (Intel SDM 1, 4.9.2), so call it after those.
    void note_denormals(Number a, Number b = {}) { raise(a.denormal || b.denormal ? Denormal : 0); }
};

// The result of an operation of which at least one operand is unordered.
Number propagate_nan(Number a, Number b, Environment& env);

// Rounds significand * 2^(exponent - 127), which is not zero. The lowest bit is to be set if any below it would be.
Number round(bool negative, int exponent, u128 significand, Environment& env);
// To the environment's format. It raises no Denormal, since not every conversion does.
Number convert(Number a, Environment& env);

Number add(Number a, Number b, Environment& env);
Number subtract(Number a, Number b, Environment& env);
Number multiply(Number a, Number b, Environment& env);
Number divide(Number a, Number b, Environment& env);
Number square_root(Number a, Environment& env);

// A quiet comparison lets quiet NaNs pass.
Order compare(Number a, Number b, bool quiet, Environment& env);
// ZF, PF and CF as comiss and fcomi set them.
u32 flags_of(Order order);

Number round_to_integral(Number a, Environment& env);
// The magnitude of the rounded number. No value, and Invalid, if it is greater than `limit`.
std::optional<u64> to_magnitude(Number a, u64 limit, Environment& env);
// A signed integer of `size` bytes, or the most negative one if it does not fit.
u64 to_integer(Number a, unsigned size, Environment& env);

}  // namespace smpscope::fpu
