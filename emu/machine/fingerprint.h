// The hash by which a snapshot knows its machine and its guest. It is part of the format.
#pragma once

#include <span>

#include "emu/ground/types.h"

namespace smpscope {

// FNV-1a.
struct Fingerprint {
    static constexpr u64 prime = 0x100000001b3;

    void add(u64 number) { value = (value ^ number) * prime; }
    // Each zero only multiplies.
    void add_zeros(u64 count) {
        for (u64 power = prime; count != 0; count /= 2, power *= power) value *= count % 2 != 0 ? power : 1;
    }
    void add_bytes(std::span<const u8> bytes) {
        for (const u8 byte : bytes) add(byte);
    }
    u64 value = 0xcbf29ce484222325;
};

}  // namespace smpscope
