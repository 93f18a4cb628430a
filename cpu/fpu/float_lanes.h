// SSE's floating-point operations. A lane of u32 is a single and one of u64 a double; i32 is an integer.
// An operation works on the first `count` lanes, and keeps the rest of the target.
#pragma once

#include "cpu/fpu/lanes.h"

namespace smpscope::fpu {

template <class T>
[[gnu::always_inline]] inline Number read_lane(T bits, const Environment& env) {
    const Number number = unpack(bits);
    return number.denormal && env.denormals_are_zero ? Number::zero(number.negative) : number;
}

template <class T, unsigned count, class Operation>
[[gnu::always_inline]] inline Packed map_floats(Packed a, Packed b, Environment& env, Operation operation) {
    env.format = format_of<T>;
    Lanes<T> x = lanes<T>(a);
    const Lanes<T> y = lanes<T>(b);
    for (unsigned n = 0; n < count; ++n) x[n] = operation(read_lane(x[n], env), read_lane(y[n], env));
    return std::bit_cast<Packed>(x);
}

using FloatOperation = Number (*)(Number, Number, Environment&);

template <class T, unsigned count, FloatOperation operation>
Packed each_float(Packed a, Packed b, Context& context) {
    Environment& env = context.env;
    return map_floats<T, count>(a, b, env, [&](Number x, Number y) { return pack<T>(operation(x, y, env)); });
}

// What each_float() does to a pair of lanes, beside the four operations of soft_float.h.
namespace lane {

inline Number root(Number, Number b, Environment& env) { return square_root(b, env); }

// With a NaN or two zeros the result is the source as it stands, as in `a < b ? a : b`.
template <Order wanted>
Number extreme(Number a, Number b, Environment& env) {
    return compare(a, b, false, env) == wanted ? a : b;
}

// The manual promises only a relative error of at most 1.5 * 2^-12, and makers differ. This rounds to 12 bits.
// It ignores MXCSR, raises nothing, and takes denormals for zeros.
template <bool of_root>
Number reciprocal(Number, Number b, Environment&) {
    Environment env;
    if (b.denormal) b = Number::zero(b.negative);
    if (of_root) b = square_root(b, env);
    env = {.format = {12, format_of<u32>.max_exponent}, .flush_to_zero = true};
    return divide(Number::one(), b, env);
}

}  // namespace lane

// The immediate is one of eq, lt, le and unord, plus 4 for its opposite. Only lt and le mind a quiet NaN.
template <class T, unsigned count>
Packed compare_floats(Packed a, Packed b, Context& context) {
    const u64 predicate = context.insn.immediate & 3;
    const bool opposite = (context.insn.immediate & 4) != 0;
    return map_floats<T, count>(a, b, context.env, [&](Number x, Number y) {
        const Order order = compare(x, y, predicate == 0 || predicate == 3, context.env);
        const std::array holds{order == Order::Equal, order == Order::Less, order <= Order::Equal,
                               order == Order::Unordered};
        return holds[predicate] != opposite ? ~T{0} : T{0};
    });
}

template <class T, bool quiet>
Packed compare_to_flags(Packed a, Packed b, Context& context) {
    Environment& env = context.env;
    return {flags_of(compare(read_lane(lanes<T>(a)[0], env), read_lane(lanes<T>(b)[0], env), quiet, env))};
}

// --- Conversions

template <class To, class From>
To convert_lane(From from, Environment& env) {
    if constexpr (std::is_signed_v<To>) {
        return static_cast<To>(to_integer(read_lane(from, env), sizeof(To), env));
    } else if constexpr (std::is_signed_v<From>) {
        env.format = format_of<To>;
        return pack<To>(convert(Number::from_integer(from), env));
    } else {
        const Number number = read_lane(from, env);
        env.format = format_of<To>;
        env.note_denormals(number);
        return pack<To>(convert(number, env));
    }
}

template <class From, class To, unsigned count>
Packed convert_lanes(Packed a, Packed b, Context& context) {
    Lanes<To> result = lanes<To>(context.insn.fpu_row->has(Overwrites) ? Packed{} : a);
    for (unsigned n = 0; n < count; ++n) result[n] = convert_lane<To>(lanes<From>(b)[n], context.env);
    return std::bit_cast<Packed>(result);
}

// From and to a general register, of either width.
template <class T>
Packed from_general(Packed a, Packed b, Context& context) {
    return (context.insn.source().size == 8 ? convert_lanes<i64, T, 1> : convert_lanes<i32, T, 1>)(a, b, context);
}

template <class T>
Packed to_general(Packed, Packed b, Context& context) {
    return {to_integer(read_lane(lanes<T>(b)[0], context.env), context.insn.target().size, context.env)};
}

template <Compute conversion>
Packed truncating(Packed a, Packed b, Context& context) {
    context.env.rounding = Rounding::TowardZero;
    return conversion(a, b, context);
}

}  // namespace smpscope::fpu
