// Decoded code. A block is an array of operations that runs from some instruction to the end of its cache line or to
// the first unconditional jump; a conditional jump that is not taken goes on to the next operation.
#pragma once

#include "cpu/decode/instruction.h"

namespace smpscope {

struct Cpu;
struct Op;
struct CodeLine;

// What decoded code depends on, beside its bytes and its address.
struct CodeMode {
    CodeSize size = CodeSize::Bits16;
    bool flat = false;  // CS, SS, DS and ES change no address and refuse none, so quick handlers can ignore them
    bool user = false;

    // Never 0, and less than a line's size.
    [[nodiscard]] u8 key() const {
        return static_cast<u8>(1 | flat << 1 | user << 2 | static_cast<unsigned>(size) << 3);
    }
};

// The whole meaning of an instruction. It may fault or stall.
using Handler = void (*)(Cpu&, const Instruction&);

// The time that is left in the window, negated, above a count of instructions: one addition advances both, and the
// sign says when to stop.
using Clock = i64;
inline constexpr unsigned clock_count_bits = 16;
inline constexpr Cycle longest_window = 2048;  // every instruction takes a tick, so the count cannot overflow

constexpr Clock clock_for(Tick ticks) { return static_cast<Clock>(ticks) << clock_count_bits; }
constexpr u64 count_of(Clock clock) { return static_cast<u64>(clock) % (1U << clock_count_bits); }

// The common case of a common instruction. It finishes and jumps to the next, or stops before itself.
using QuickHandler = void (*)(Cpu&, Op*, Clock);

// The part of an operation that only the plain path reads.
struct Decoded {
    enum class Kind : u8 {
        Instruction,
        NextLine,  // the block ends with its line
        Straddle,  // the instruction here needs bytes of the next line, and starts a block of both
    };

    Instruction insn;
    Handler handler = nullptr;
    QuickHandler after_segment = nullptr;  // for an operand in FS or GS, once its address is known
    QuickHandler after_note = nullptr;     // for an instruction that leaves its function, once that is noted
    VirtAddr address = 0;
    const CodeLine* line = nullptr;
    const CodeLine* second_line = nullptr;  // of a block that straddles two
    u8 position = 0;                        // in the block
    Kind kind = Kind::Instruction;
    bool probed = false;
    bool leaves_function = false;  // set only for an observer that wants to know
};

struct Op {
    QuickHandler run = nullptr;
    Clock cost = 0;
    u64 address = 0;  // a displacement, or where a direct jump goes
    i32 immediate = 0;
    u8 target = 0;
    u8 source = 0;
    u8 base = no_register;
    u8 index = no_register;
    u8 scale = 0;
    u16 link_slot = 0;        // of a direct jump's target, in the code filter
    u32 link_line = ~u32{0};  // the jump goes straight to `link` while that slot has the line with this id
    Op* link = nullptr;
    const Decoded* decoded = nullptr;

    [[nodiscard]] Tick ticks() const { return static_cast<Tick>(cost) >> clock_count_bits; }
};

// 64 bytes of code at one address in one mode. It never changes: other bytes make another CodeLine.
struct CodeLine {
    std::array<u8, line_size> bytes{};
    VirtAddr address = 0;
    CodeMode mode;
    u32 id = 0;
    std::array<Op*, line_size> blocks{};  // by the offset at which they start; decoded when first needed
};

}  // namespace smpscope
