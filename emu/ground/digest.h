// An order-sensitive 64-bit hash. It tells runs apart; it is no defence against someone who wants a collision.
#pragma once

#include "emu/ground/types.h"

namespace smpscope {

// The finalizer of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014): each input bit affects every output bit.
constexpr u64 scramble(u64 value) {
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
    value = (value ^ value >> 27) * 0x94d049bb133111eb;
    return value ^ value >> 31;
}

inline constexpr u64 golden_ratio = 0x9e3779b97f4a7c15;

class Digest {
public:
    template <class... Values>
    void add(Values... values) {
        ((state_ = std::rotl((state_ ^ static_cast<u64>(values)) * golden_ratio, 29) + 1), ...);
    }
    [[nodiscard]] u64 value() const { return scramble(state_); }

    template <class Archive>
    void transfer(Archive& archive) {
        archive(state_);
    }

private:
    u64 state_ = 0;
};

}  // namespace smpscope
