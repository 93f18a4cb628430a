// The x87's transcendental instructions. MPFR, which computes in integers, supplies more bits than any rounding needs.
// Real processors are within one unit in the last place of that, each in its own way.
#include <cstdint>
// MPFR declares its functions for intmax_t only after <cstdint>.
#include <mpfr.h>

#include "cpu/fpu/x87.h"
#include "cpu/fpu/x87_step.h"

namespace smpscope::fpu {

namespace {

// MPFR keeps the constants that it has worked out for each thread, until it is told to let go.
struct CacheOwner {
    ~CacheOwner() { mpfr_free_cache2(MPFR_FREE_LOCAL_CACHE); }
};

// A number for MPFR, with its digits on the stack. Every operation on it rounds toward zero.
class Precise {
public:
    Precise() {
        thread_local const CacheOwner owner;
        mpfr_custom_init_set(value_, MPFR_ZERO_KIND, 0, precision, limbs_.data());
    }
    explicit Precise(Number number) : Precise() {
        mpfr_set_uj_2exp(value_, number.significand, number.exponent - 63, MPFR_RNDZ);
        if (number.is_infinite()) mpfr_set_inf(value_, 1);
        mpfr_setsign(value_, value_, number.negative, MPFR_RNDZ);
    }
    Precise(const Precise&) = delete;
    Precise& operator=(const Precise&) = delete;

    mpfr_ptr get() { return value_; }

    // Replaces the number with a function of it and of further arguments.
    template <class Function, class... Arguments>
    Precise& apply(Function function, Arguments... arguments) {
        inexact_ |= function(value_, value_, arguments..., MPFR_RNDZ) != 0;
        return *this;
    }

    // It uses the number up. Processors call a transcendental result inexact even where it happens to be exact.
    Number rounded(Environment& env) {
        const bool negative = mpfr_signbit(value_) != 0;
        if (mpfr_zero_p(value_)) return Number::zero(negative);
        const auto exponent = static_cast<int>(mpfr_get_exp(value_) - 1);
        mpfr_abs(value_, value_, MPFR_RNDZ);
        mpfr_set_exp(value_, 0);
        const u128 upper = take_digits();
        const u64 lower = take_digits();
        const Number result = round(negative, exponent, upper << 64 | lower | (inexact_ || !mpfr_zero_p(value_)), env);
        env.raise(Inexact | (result.is_finite() && result.exponent < env.format.min_exponent() ? Underflow : 0));
        return result;
    }

private:
    static constexpr mpfr_prec_t precision = 192;

    // The next 64 bits of a fraction.
    u64 take_digits() {
        mpfr_mul_2ui(value_, value_, 64, MPFR_RNDZ);
        const u64 digits = mpfr_get_uj(value_, MPFR_RNDZ);
        mpfr_frac(value_, value_, MPFR_RNDZ);
        return digits;
    }

    std::array<mp_limb_t, precision / GMP_NUMB_BITS> limbs_{};
    mpfr_t value_;
    bool inexact_ = false;
};

Order against_one(Number x) {
    Environment unheard;
    return compare(x.with_sign(false), Number::one(), true, unheard);
}

// The manual defines it from -1 to 1. Beyond that, processors leave the operand as it is.
Number power_of_two_less_one(Number x, Environment& env) {
    if (x.is_unordered()) return propagate_nan(x, x, env);
    if (x.is_infinite() && x.negative) return Number::one().with_sign(true);
    if (!x.is_finite()) return x;
    env.note_denormals(x);
    if (against_one(x) == Order::Greater) return Precise(x).rounded(env);
    if (against_one(x) == Order::Equal) return Precise(Number::exact(x.negative, 1, x.negative ? -1 : 0)).rounded(env);
    Precise ln2;
    mpfr_const_log2(ln2.get(), MPFR_RNDZ);
    return Precise(x).apply(mpfr_mul, ln2.get()).apply(mpfr_expm1).rounded(env);
}

// y times the logarithm of x, where `outline` has the sign and the kind of that logarithm.
template <class Logarithm>
Number times_logarithm(Number y, Number x, Number outline, Environment& env, Logarithm logarithm) {
    outline.denormal = x.denormal;
    if (!y.is_finite() || !outline.is_finite()) return multiply(y, outline, env);
    env.note_denormals(x, y);
    Precise value(x);
    logarithm(value);
    return value.apply(mpfr_mul, Precise(y).get()).rounded(env);
}

Number y_log2_x(Number y, Number x, Environment& env) {
    if (x.is_unordered() || y.is_unordered()) return propagate_nan(x, y, env);
    if (x.negative && !x.is_zero()) return env.invalid();
    if (x.is_zero() && y.is_finite()) return env.pole(!y.negative);
    const Order order = against_one(x);
    const Number magnitude = !x.is_finite()          ? Number::infinity(false)
                             : order == Order::Equal ? Number{}
                                                     : Number::one();
    return times_logarithm(y, x, magnitude.with_sign(order == Order::Less), env,
                           [](Precise& value) { value.apply(mpfr_log2); });
}

// The manual defines it for |x| < 1 - sqrt(2) / 2. Here it goes on as far as the logarithm does.
Number y_log2_x_plus_one(Number y, Number x, Environment& env) {
    if (x.is_unordered() || y.is_unordered()) return propagate_nan(x, y, env);
    if (x.negative && against_one(x) != Order::Less) return env.invalid();
    return times_logarithm(y, x, x, env, [](Precise& value) {
        Precise ln2;
        mpfr_const_log2(ln2.get(), MPFR_RNDU);
        value.apply(mpfr_log1p).apply(mpfr_div, ln2.get());
    });
}

Number angle_of(Number y, Number x, Environment& env) {
    if (x.is_unordered() || y.is_unordered()) return propagate_nan(x, y, env);
    env.note_denormals(x, y);
    return Precise(y).apply(mpfr_atan2, Precise(x).get()).rounded(env);
}

enum class Trigonometric : u8 { Sine, Cosine, Tangent };

// The x87 reduces an angle with 66 bits of pi (Intel SDM 1, 8.3.8), so near a multiple of pi / 2 its results are far
// from the true ones. These are too.
Number trigonometric(Trigonometric function, Number x, Environment& env) {
    if (x.is_unordered()) return propagate_nan(x, x, env);
    if (x.is_infinite()) return env.invalid();
    if (x.is_zero()) return function == Trigonometric::Cosine ? Number::one() : x;
    env.note_denormals(x);

    Precise quarter_turn, angle(x);
    mpfr_set_str(quarter_turn.get(), "1.921fb54442d184698", 16, MPFR_RNDZ);
    long quarters = 0;
    mpfr_remquo(angle.get(), &quarters, angle.get(), quarter_turn.get(), MPFR_RNDZ);
    if (function == Trigonometric::Cosine) ++quarters;
    const bool odd = (quarters & 1) != 0;
    if (function == Trigonometric::Tangent) {
        angle.apply(odd ? mpfr_cot : mpfr_tan);
        if (odd) angle.apply(mpfr_neg);
    } else {
        angle.apply(odd ? mpfr_cos : mpfr_sin);
        if (quarters & 2) angle.apply(mpfr_neg);
    }
    return angle.rounded(env);
}

// Replaces ST(0) with a function of it, and for fptan and fsincos pushes `second` of the angle and that result.
// An angle of 2^63 or more only sets C2.
using SecondResult = Number (*)(Number angle, Number first, Environment& env);

void replace_angle(Cpu& cpu, const Instruction& insn, Trigonometric function, SecondResult second = nullptr) {
    X87Step step(cpu, insn);
    Number angle = step.number(0);
    if (second) step.need_room();
    if (step.has_stack_fault()) angle = Number::unsupported();
    const bool too_large = angle.is_finite() && angle.exponent >= 63;
    step.set_conditions(fsw::C2, too_large ? fsw::C2 : 0);
    if (too_large) {
        step.commit();
        return;
    }

    const Number first = trigonometric(function, angle, step.env);
    const Number pushed = second ? second(angle, first, step.env) : Number{};
    if (!step.commit()) return;
    step.write(0, pack<Extended>(first));
    if (second) step.push(pack<Extended>(pushed));
}

void combine_top_two(Cpu& cpu, const Instruction& insn, Number (*function)(Number y, Number x, Environment&)) {
    X87Step step(cpu, insn);
    const Number result = function(step.number(1), step.number(0), step.env);
    if (!step.commit()) return;
    step.write(1, pack<Extended>(result));
    step.pop();
}

}  // namespace

void exponential(Cpu& cpu, const Instruction& insn) {
    X87Step step(cpu, insn);
    step.finish(power_of_two_less_one(step.number(0), step.env));
}

void logarithm(Cpu& cpu, const Instruction& insn) { combine_top_two(cpu, insn, y_log2_x); }
void logarithm_near_one(Cpu& cpu, const Instruction& insn) { combine_top_two(cpu, insn, y_log2_x_plus_one); }
void arctangent(Cpu& cpu, const Instruction& insn) { combine_top_two(cpu, insn, angle_of); }

void sine(Cpu& cpu, const Instruction& insn) { replace_angle(cpu, insn, Trigonometric::Sine); }
void cosine(Cpu& cpu, const Instruction& insn) { replace_angle(cpu, insn, Trigonometric::Cosine); }

void sine_and_cosine(Cpu& cpu, const Instruction& insn) {
    replace_angle(cpu, insn, Trigonometric::Sine, [](Number angle, Number, Environment& env) {
        return trigonometric(Trigonometric::Cosine, angle, env);
    });
}

void tangent(Cpu& cpu, const Instruction& insn) {
    replace_angle(cpu, insn, Trigonometric::Tangent,
                  [](Number, Number first, Environment&) { return first.is_nan() ? first : Number::one(); });
}

}  // namespace smpscope::fpu
