// MMX and SSE operations that move lanes about or do integer arithmetic on them. T is the type of a lane.
// An MMX instruction uses the same function as its SSE2 twin, and drops the upper half.
#pragma once

#include <algorithm>
#include <functional>
#include <limits>

#include "cpu/fpu/rows.h"

namespace smpscope::fpu {

template <class T>
using Lanes = std::array<T, sizeof(Packed) / sizeof(T)>;

template <class T>
Lanes<T> lanes(Packed value) {
    return std::bit_cast<Lanes<T>>(value);
}

// Lane n is `lane(n)`.
template <class T, class Lane>
Packed build(Lane lane) {
    Lanes<T> result;
    for (unsigned n = 0; n < result.size(); ++n) result[n] = static_cast<T>(lane(n));
    return std::bit_cast<Packed>(result);
}

template <class T>
Packed with_lane(Packed value, unsigned n, T lane) {
    Lanes<T> result = lanes<T>(value);
    result[n] = lane;
    return std::bit_cast<Packed>(result);
}

template <class T>
unsigned lanes_in(const Operand& operand) {
    return operand.size / sizeof(T);
}

// --- Moves

inline Packed copy(Packed, Packed b, Context&) { return b; }
inline Packed copy_low(Packed, Packed b, Context&) { return {b.low, 0}; }
inline Packed copy_high(Packed a, Packed b, Context&) { return {b.high, a.high}; }

template <class T>
Packed merge_low(Packed a, Packed b, Context&) {
    return with_lane(a, 0, lanes<T>(b)[0]);
}

inline Packed insert_word(Packed a, Packed b, Context& context) {
    const Instruction& insn = context.insn;
    return with_lane(a, static_cast<u8>(insn.immediate) % lanes_in<u16>(insn.target()), static_cast<u16>(b.low));
}

inline Packed extract_word(Packed, Packed b, Context& context) {
    return {lanes<u16>(b)[context.insn.immediate % lanes_in<u16>(context.insn.source())]};
}

template <class T>
Packed sign_bits(Packed, Packed b, Context&) {
    const Lanes<T> from = lanes<T>(b);
    u64 bits = 0;
    for (unsigned n = 0; n < from.size(); ++n) bits |= u64{top_bit(from[n])} << n;
    return {bits};
}

// --- Shuffles

template <class T, bool high>
Packed interleave(Packed a, Packed b, Context& context) {
    const unsigned first = high ? lanes_in<T>(context.insn.target()) / 2 : 0;
    const std::array from{lanes<T>(a), lanes<T>(b)};
    return build<T>([&](unsigned n) { return from[n % 2][first + n / 2]; });
}

// pshufd and its kin: the immediate picks each of the four lanes from `first` on, and the others are copied.
template <class T, unsigned first>
Packed permute(Packed, Packed b, Context& context) {
    const Lanes<T> from = lanes<T>(b);
    return build<T>(
        [&](unsigned n) { return from[n - first < 4 ? first + (context.insn.immediate >> (n - first) * 2 & 3) : n]; });
}

// shufps and shufpd: the low half is picked from the target, the high half from the source.
template <class T>
Packed shuffle(Packed a, Packed b, Context& context) {
    constexpr unsigned count = sizeof(Packed) / sizeof(T), selector_bits = count / 2;
    const std::array from{lanes<T>(a), lanes<T>(b)};
    return build<T>(
        [&](unsigned n) { return from[n * 2 / count][(context.insn.immediate >> n * selector_bits) % count]; });
}

// --- Arithmetic

template <class T>
constexpr T saturate(int value) {
    return static_cast<T>(std::clamp<int>(value, std::numeric_limits<T>::min(), std::numeric_limits<T>::max()));
}

template <class From, class To>
Packed narrow(Packed a, Packed b, Context& context) {
    if (context.insn.target().kind == Operand::Kind::Mmx) a.high = b.low;
    const auto from = std::bit_cast<std::array<From, 2 * sizeof(Packed) / sizeof(From)>>(std::array{a, b});
    return build<To>([&](unsigned n) { return saturate<To>(from[n]); });
}

template <class T, auto operation>
Packed each(Packed a, Packed b, Context&) {
    const Lanes<T> x = lanes<T>(a), y = lanes<T>(b);
    return build<T>([&](unsigned n) { return operation(x[n], y[n]); });
}

// What each() does to a pair of lanes.
namespace lane {
inline constexpr auto plus = [](auto a, auto b) { return a + b; };
inline constexpr auto minus = [](auto a, auto b) { return a - b; };
inline constexpr auto saturated_plus = []<class T>(T a, T b) { return saturate<T>(a + b); };
inline constexpr auto saturated_minus = []<class T>(T a, T b) { return saturate<T>(a - b); };
inline constexpr auto average = [](int a, int b) { return (a + b + 1) / 2; };
inline constexpr auto least = [](auto a, auto b) { return std::min(a, b); };
inline constexpr auto greatest = [](auto a, auto b) { return std::max(a, b); };
inline constexpr auto equal = [](auto a, auto b) { return a == b ? -1 : 0; };
inline constexpr auto greater = [](auto a, auto b) { return a > b ? -1 : 0; };
inline constexpr auto bit_and = [](u64 a, u64 b) { return a & b; };
inline constexpr auto bit_and_not = [](u64 a, u64 b) { return ~a & b; };
inline constexpr auto bit_or = [](u64 a, u64 b) { return a | b; };
inline constexpr auto bit_xor = [](u64 a, u64 b) { return a ^ b; };
inline constexpr auto low_product = [](int a, int b) { return a * b; };
inline constexpr auto high_product = [](i64 a, i64 b) { return a * b >> 16; };
inline constexpr auto wide_product = [](u64 a, u64 b) { return u64{static_cast<u32>(a)} * static_cast<u32>(b); };
}  // namespace lane

inline Packed multiply_and_add(Packed a, Packed b, Context&) {
    const Lanes<i16> x = lanes<i16>(a), y = lanes<i16>(b);
    return build<u32>([&](std::size_t n) { return i64{x[2 * n]} * y[2 * n] + i64{x[2 * n + 1]} * y[2 * n + 1]; });
}

inline Packed sum_of_differences(Packed a, Packed b, Context&) {
    const Lanes<u8> x = lanes<u8>(a), y = lanes<u8>(b);
    Lanes<u64> sums{};
    for (unsigned n = 0; n < x.size(); ++n) sums[n / 8] += static_cast<u8>(std::max(x[n], y[n]) - std::min(x[n], y[n]));
    return std::bit_cast<Packed>(sums);
}

// --- Shifts. The count is all of the source's low 64 bits, and does not wrap round.

template <class T>
Packed shift_left(Packed a, Packed b, Context&) {
    const Lanes<T> from = lanes<T>(a);
    return b.low < bits_in<T> ? build<T>([&](unsigned n) { return from[n] << b.low; }) : Packed{};
}

template <class T>
Packed shift_right(Packed a, Packed b, Context&) {
    if (b.low >= bits_in<T> && std::is_unsigned_v<T>) return {};
    const Lanes<T> from = lanes<T>(a);
    return build<T>([&](unsigned n) { return from[n] >> std::min<u64>(b.low, bits_in<T> - 1); });
}

template <bool left>
Packed shift_bytes(Packed a, Packed b, Context&) {
    if (b.low >= sizeof(Packed)) return {};
    const auto whole = std::bit_cast<u128>(a);
    return std::bit_cast<Packed>(left ? whole << b.low * 8 : whole >> b.low * 8);
}

}  // namespace smpscope::fpu
