// A decoded instruction.
#pragma once

#include <array>

#include "cpu/registers.h"

namespace smpscope {

namespace fpu {
struct Row;
}

// clang-format off
enum class Mnemonic : u8 {
    Invalid, TooLong, LaterExtension,
    // the x87, MMX and SSE, which have tables of their own in cpu/fpu
    Fpu,
    // arithmetic; the first eight are in the order of their encoding
    Add, Or, Adc, Sbb, And, Sub, Xor, Cmp, Test, Inc, Dec, Neg, Not, Mul, ImulWide, Imul, Div, Idiv,
    Daa, Das, Aaa, Aas, Aam, Aad,
    // shifts, likewise, and bits
    Rol, Ror, Rcl, Rcr, Shl, Shr, Sar, Shld, Shrd, Bt, Bts, Btr, Btc, Bsf, Bsr, Bswap, Setcc,
    // moves
    Mov, Movzx, Movsx, Cmovcc, Lea, Xlat, Cbw, Cwd, Xchg, Xadd, Cmpxchg, Cmpxchg8b,
    // the stack and the flags
    Push, Pop, Pusha, Popa, Pushf, Popf, Enter, Leave, Lahf, Sahf, Salc, Clc, Stc, Cmc, Cld, Std, Cli, Sti,
    // strings and ports
    Movs, Cmps, Stos, Lods, Scas, Ins, Outs, In, Out,
    // transfers of control
    Jcc, Jmp, JmpIndirect, Call, CallIndirect, Ret, Jcxz, Loop, Loope, Loopne, JmpFar, CallFar, RetFar,
    Int, Int1, Int3, Into, Bound, Iret, Sysenter, Sysexit, Syscall, Sysret,
    // segments and descriptors
    MovToSegment, MovFromSegment, PushSegment, PopSegment, LoadFarPointer, Arpl, Lar, Lsl, Verr, Verw,
    Lgdt, Lidt, Lldt, Ltr, Sgdt, Sidt, Sldt, Str, Swapgs,
    // the processor itself
    Nop, Pause, Lfence, Sfence, Mfence, Clflush, Hlt, Cpuid, Rdtsc, Rdtscp, Rdpmc, Rdmsr, Wrmsr,
    MovToControl, MovFromControl, MovToDebug, MovFromDebug, Lmsw, Smsw, Clts, Invlpg, Invd, Wbinvd,
};
// clang-format on

enum class CodeSize : u8 { Bits16, Bits32, Bits64 };
enum class Repeat : u8 { None, WhileEqual, WhileNotEqual };  // the prefixes f3 and f2

struct Operand {
    enum class Kind : u8 {
        None,
        Register,
        HighByte,  // ah, ch, dh or bh; `number` is that of the whole register
        Memory,
        Immediate,
        Special,  // a segment, control or debug register
        Stack,    // an x87 register, counted from the top
        Mmx,
        Xmm,
    };
    Kind kind = Kind::None;
    u8 size = 0;
    u8 number = 0;

    [[nodiscard]] bool is_register() const { return kind == Kind::Register; }
    [[nodiscard]] bool is_memory() const { return kind == Kind::Memory; }
    [[nodiscard]] bool is_immediate() const { return kind == Kind::Immediate; }
};

struct Instruction {
    static constexpr unsigned max_length = 15;

    Mnemonic mnemonic = Mnemonic::Invalid;
    u16 opcode = 0;  // with 0x100 added after the escape byte 0f
    u8 modrm = 0;
    u8 length = 0;
    u8 size = 0;  // of the operation, in bytes
    u8 address_size = 0;
    bool lock = false;
    Repeat repeat = Repeat::None;
    std::array<Operand, 3> operands{};  // the destination first

    // The memory operand: segment:[base + (index << scale) + displacement].
    SegmentName segment = DS;
    u8 base = no_register;
    u8 index = no_register;
    u8 scale = 0;
    bool ip_relative = false;
    u16 second_immediate = 0;  // the selector of a far pointer, or the level of `enter`
    i64 displacement = 0;
    u64 immediate = 0;  // sign-extended where the instruction does that

    const fpu::Row* fpu_row = nullptr;

    [[nodiscard]] const Operand& target() const { return operands[0]; }
    [[nodiscard]] const Operand& source() const { return operands[1]; }
    [[nodiscard]] Condition condition() const { return static_cast<Condition>(opcode & 15); }
    [[nodiscard]] bool has_memory_operand() const { return target().is_memory() || source().is_memory(); }
};

}  // namespace smpscope
