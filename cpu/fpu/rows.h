// What the opcode tables of the x87 and of MMX and SSE are made of. A row says all there is to say about an
// instruction.
#pragma once

#include <span>

#include "cpu/code/op.h"
#include "cpu/fpu/soft_float.h"

namespace smpscope::fpu {

// Where an operand is, and what.
struct Form {
    // Reg and Rm are fields of the ModR/M byte. Implied is register 0 of its kind.
    enum class Field : u8 { None, Reg, Rm, RmRegister, RmMemory, Implied, Immediate };
    enum class Content : u8 { Plain, Integer, Aligned };  // in memory; Aligned is to 16 bytes

    Field field = Field::None;
    Operand::Kind kind = Operand::Kind::None;  // if it is a register
    u8 size = 0;                               // 0 is 4 bytes, or 8 with REX.W
    Content content = Content::Plain;
};

constexpr Form in_memory(u8 size, Form::Content content = Form::Content::Plain) {
    return {Form::Field::RmMemory, Operand::Kind::None, size, content};
}

// The prefix that is part of an SSE opcode. The x87 ignores them all.
enum class Prefix : u8 { Any, None, P66, F3, F2 };

// The bytes of an instruction: its ModR/M byte has to equal `value` under `mask`.
struct Encoding {
    u16 opcode = 0;
    Prefix prefix = Prefix::Any;
    u8 mask = 0;
    u8 value = 0;
};

// The meaning of an MMX or SSE instruction: the new value of its target. A narrow operand in memory or in a general
// register arrives zero-extended, and only as much of the result is written as the target holds.
struct Context {
    const Instruction& insn;
    Environment env;
};
using Compute = Packed (*)(Packed target, Packed source, Context& context);

enum Trait : u8 {
    Pop = 1 << 0,
    PopTwice = 1 << 1,
    Overwrites = 1 << 2,  // the result does not depend on the target
    SetsFlags = 1 << 3,   // the result goes to EFLAGS, and the target stays
    Rounds = 1 << 4,      // it heeds MXCSR, and may raise its exceptions
    Irregular = 1 << 5,   // it may fault or stall in ways that its operands do not show
    Later = 1 << 6,       // of SSE3 or after
    PlainMove = 1 << 7,   // movnti
};

// `cycles` is a latency up to this; an instruction that takes longer keeps the core to itself.
inline constexpr u8 longest_pipeline = 5;

struct Row {
    Encoding encoding;
    Form target{};
    Form source{};
    Handler handler = nullptr;
    u8 cycles = 1;
    unsigned traits = 0;
    Compute compute = nullptr;

    [[nodiscard]] bool has(unsigned trait) const { return (traits & trait) != 0; }
    [[nodiscard]] bool has_form(Operand::Kind kind) const { return target.kind == kind || source.kind == kind; }
    [[nodiscard]] bool needs_alignment() const {
        return target.content == Form::Content::Aligned || source.content == Form::Content::Aligned;
    }
};

// In the order to try them.
std::span<const Row> x87_rows();
std::span<const Row> simd_rows();

}  // namespace smpscope::fpu
