// The opcode map as a table, in the notation of the Intel manual (volume 2, appendix A).
#pragma once

#include <span>

#include "cpu/decode/instruction.h"

namespace smpscope::opcode_map {

// The capital says where an operand is: E in the ModR/M byte's r/m field, M likewise but only memory, R likewise but
// only a register, G in its reg field, Z in the opcode's low bits, O at an absolute address, I an immediate.
// The small letter is the size: b, w, d for 1, 2, 4 bytes, v the operand size, z likewise but at most 4, y the width
// of a control register. Ibs is a byte that is sign-extended. S, C and D are segment, control and debug registers.
// clang-format off
enum Form : u8 {
    none, Eb, Ew, Ed, Ev, M, Rv, Ry, Gb, Gw, Gv, Zb, Zv, Ob, Ov, Ib, Ibs, Iw, Iz, Iv, FarPointer, Level,
    Sw, Cy, Dy, AL, rAX, eAX, CL, PortDX, One, SegES, SegCS, SegSS, SegDS, SegFS, SegGS,
};
// clang-format on

enum Trait : u16 {
    Lockable = 1 << 0,
    Byte = 1 << 1,       // a byte operation, though its first operand does not say so
    Not64 = 1 << 2,      // invalid in 64-bit mode
    Only64 = 1 << 3,     // valid only there
    Default64 = 1 << 4,  // 64 bits wide there, unless a prefix makes it 16
    Force64 = 1 << 5,    // 64 bits wide there in any case
    AtMost32 = 1 << 6,
    NoPrefix = 1 << 7,  // with 66, f2 or f3 it is another instruction
};

// Which bytes a row is for: a run of opcodes and, in a group, the ModR/M bytes that equal `value` under `mask`.
struct Pattern {
    u16 first = 0;
    u16 last = 0;
    u8 mask = 0;
    u8 value = 0;
};

struct Row {
    Pattern pattern;
    Mnemonic mnemonic = Mnemonic::Invalid;
    std::array<Form, 3> forms{};
    unsigned traits = 0;
};

inline constexpr u16 escaped = 0x100;

// The rows that an opcode may match, in the order to try them.
std::span<const Row> rows_for(u16 opcode);

}  // namespace smpscope::opcode_map
