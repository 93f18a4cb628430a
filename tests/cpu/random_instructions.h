// Random integer instructions that cannot leave the straight path, and operands that find corner cases.
#pragma once

#include <algorithm>
#include <random>

#include "cpu/decode/decoder.h"
#include "tests/cpu/bench_machine.h"

namespace smpscope::test {

using Random = std::mt19937_64;

// Carries and overflows happen at the edges of each width.
inline u64 awkward_value(Random& random) {
    const u64 edge = u64{1} << std::array{0, 4, 7, 8, 15, 16, 31, 32, 63}[random() % 9];
    switch (random() % 4) {
    case 0: return edge + random() % 3 - 1;
    case 1: return -edge + random() % 3 - 1;
    case 2: return random() >> random() % 64;
    default: return random();
    }
}

inline bool is_plain_integer(const Instruction& insn) {
    using enum Mnemonic;
    const Mnemonic mnemonic = insn.mnemonic;
    const bool on_flags = mnemonic >= Lahf && mnemonic <= Cmc;
    return ((mnemonic >= Add && mnemonic <= Cmpxchg8b) || on_flags) && mnemonic != Xlat && insn.segment < FS;
}

struct RandomInstruction {
    Bytes bytes;
    Instruction insn;
};

template <class Accept>
RandomInstruction random_instruction(Random& random, CodeSize size, Accept accept) {
    while (true) {
        Bytes bytes;
        if (random() % 16 == 0) bytes.push_back(0xf0);
        if (random() % 4 == 0) bytes.push_back(0x66);
        if (size == CodeSize::Bits64 && random() % 2 == 0) bytes.push_back(static_cast<u8>(0x40 + random() % 16));
        if (random() % 3 == 0) bytes.push_back(0x0f);
        const auto opcode = static_cast<u8>(random());
        const bool is_prefix = (opcode & 0xe7) == 0x26 || (opcode & 0xfc) == 0x64 || opcode == 0xf2 || opcode == 0xf3;
        bytes = bytes + Bytes{opcode} + little_endian(random(), 2) + little_endian(awkward_value(random), 8) +
                little_endian(random(), 8);
        const Instruction insn = *decode(bytes, size);
        bytes.resize(insn.length);
        if (!is_prefix && insn.repeat == Repeat::None && accept(insn)) return {bytes, insn};
    }
}

}  // namespace smpscope::test
