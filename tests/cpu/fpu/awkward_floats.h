// Random floating-point operands, most of them where implementations go wrong.
#pragma once

#include "cpu/fpu/state.h"
#include "tests/cpu/random_instructions.h"

namespace smpscope::test {

class AwkwardFloats {
public:
    explicit AwkwardFloats(Random& random) : random_(random) {}

    // Also unnormals, pseudo-denormals, pseudo-infinities and pseudo-NaNs.
    Extended extended() {
        const u64 biased = exponent(16383);
        const bool integer_bit = (biased != 0) != one_in(24);
        return {fraction() >> 1 | u64{integer_bit} << 63, static_cast<u16>(biased | (random_() & 0x8000))};
    }
    u32 single() { return static_cast<u32>((random_() & 1) << 31 | exponent(127) << 23 | fraction() >> 41); }
    u64 wide() { return random_() << 63 | exponent(1023) << 52 | fraction() >> 12; }

    // Singles, doubles or integers.
    Packed packed(unsigned style) {
        const auto half = [&]() -> u64 {
            if (style == 0) return u64{single()} << 32 | single();
            if (style == 1) return wide();
            if (style == 2) return one_in(2) ? random_() % 70 : awkward_value(random_);
            u64 words = 0;
            for (unsigned n = 0; n < 4; ++n) words = words << 16 | (awkward_value(random_) & 0xffff);
            return words;
        };
        return {half(), half()};
    }

    bool one_in(unsigned n) { return random_() % n == 0; }

private:
    // Left-aligned. Runs of equal bits make carries, exact results and halfway cases; the last one is often used again,
    // so that operands cancel.
    u64 fraction() {
        const u64 top = ~(~u64{0} >> random_() % 64);
        const u64 half_unit = u64{1} << std::array{40, 11, 0}[random_() % 3];  // of a single and of a double
        switch (random_() % 10) {
        case 0: return 0;
        case 1: return last_;
        case 2: return last_ ^ u64 { 1 } << std::array{1, 12, 41}[random_() % 3];
        case 3: return last_ = top;
        case 4: return last_ = top ^ ~u64{0} >> random_() % 64;
        case 5: return last_ = random_() & top;
        case 6: return last_ = ((one_in(2) ? ~u64{0} : random_()) & -half_unit) + (random_() % 3 - 1) * 2;
        case 7: return last_ = one_in(2) ? ~u64{0} : ~top;
        default: return last_ = random_();
        }
    }

    // Biased. The landmarks are the limits of the integers and of the narrower formats, and where products leave the
    // range.
    u64 exponent(i64 bias) {
        const std::array<i64, 12> landmarks{15, 31, 63, 59, 127, -126, -149, 1023, -1022, -1074, bias / 2, -bias / 2};
        const auto near = [&](i64 centre, u64 reach) {
            const i64 value = centre + static_cast<i64>(random_() % (2 * reach + 1) - reach);
            return static_cast<u64>(std::clamp<i64>(value, 0, 2 * bias + 1));
        };
        switch (random_() % 10) {
        case 0: return near(0, one_in(2) ? 2 : 70);
        case 1: return near(2 * bias, 2);
        case 2: return near(bias, static_cast<u64>(bias));
        case 3:
        case 4: return near(bias + landmarks[random_() % landmarks.size()], 1);
        case 5:
        case 6: return near(bias, 70);
        default: return near(bias, 3);
        }
    }

    Random& random_;
    u64 last_ = 0;
};

}  // namespace smpscope::test
