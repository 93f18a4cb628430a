// 64-bit division, for which a 32-bit compiler calls its support library. There is none here.
#include "guest-kernel/lib/types.h"

namespace {

u64 magnitude(i64 value) { return value < 0 ? 0 - static_cast<u64>(value) : static_cast<u64>(value); }
i64 with_sign(u64 value, bool negative) { return static_cast<i64>(negative ? 0 - value : value); }

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the compiler chooses these names
extern "C" {

u64 __udivmoddi4(u64 dividend, u64 divisor, u64* remainder) {
    u64 quotient = 0;
    if (divisor <= UINT32_MAX) {
        // Long division with two 32-bit digits. A divisor of zero faults, as it should.
        const auto small = static_cast<u32>(divisor);
        const auto high = static_cast<u32>(dividend >> 32);
        auto low = static_cast<u32>(dividend);
        u32 rest = high % small;
        asm("divl %2" : "+a"(low), "+d"(rest) : "r"(small));
        quotient = u64{high / small} << 32 | low;
        dividend = rest;
    } else {
        for (int shift = __builtin_clzll(divisor); shift >= 0; --shift) {
            if (dividend < divisor << shift) continue;
            dividend -= divisor << shift;
            quotient |= u64{1} << shift;
        }
    }
    if (remainder != nullptr) *remainder = dividend;
    return quotient;
}

i64 __divmoddi4(i64 dividend, i64 divisor, i64* remainder) {
    u64 rest = 0;
    const u64 quotient = __udivmoddi4(magnitude(dividend), magnitude(divisor), &rest);
    if (remainder != nullptr) *remainder = with_sign(rest, dividend < 0);
    return with_sign(quotient, (dividend < 0) != (divisor < 0));
}

u64 __udivdi3(u64 dividend, u64 divisor) { return __udivmoddi4(dividend, divisor, nullptr); }
i64 __divdi3(i64 dividend, i64 divisor) { return __divmoddi4(dividend, divisor, nullptr); }

u64 __umoddi3(u64 dividend, u64 divisor) {
    __udivmoddi4(dividend, divisor, &dividend);
    return dividend;
}

i64 __moddi3(i64 dividend, i64 divisor) {
    __divmoddi4(dividend, divisor, &dividend);
    return dividend;
}

}  // extern "C"
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
