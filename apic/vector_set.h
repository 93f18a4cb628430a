// One bit for each of the 256 vectors: the request, in-service and trigger mode registers.
#pragma once

#include <array>
#include <bit>

#include "emu/ground/types.h"

namespace smpscope {

class VectorSet {
public:
    [[nodiscard]] bool has(u8 vector) const { return (words_[vector / 32] >> vector % 32 & 1) != 0; }
    [[nodiscard]] u32 word(unsigned index) const { return words_[index]; }

    void set(u8 vector, bool member) {
        const u32 bit = u32{1} << vector % 32;
        words_[vector / 32] = member ? words_[vector / 32] | bit : words_[vector / 32] & ~bit;
    }

    // 0 if the set is empty: vectors below 16 are never members.
    [[nodiscard]] u8 highest() const {
        for (unsigned index = 8; index-- > 0;)
            if (words_[index] != 0) return static_cast<u8>(index * 32 + 31 - unsigned(std::countl_zero(words_[index])));
        return 0;
    }

    void transfer(auto& archive) { archive(words_); }

private:
    std::array<u32, 8> words_{};
};

}  // namespace smpscope
