// The registers of the x87, which MMX shares, and those of SSE.
#pragma once

#include <array>

#include "emu/ground/digest.h"

namespace smpscope {

// An x87 register, laid out as in memory.
struct Extended {
    static constexpr unsigned bytes = 10;
    static constexpr u16 sign_bit = 0x8000;

    u64 significand = 0;  // also the MMX register
    u16 sign_and_exponent = 0;

    bool operator==(const Extended&) const = default;
};

// An XMM register, or a narrower operand in its low bytes.
struct Packed {
    u64 low = 0;
    u64 high = 0;

    bool operator==(const Packed&) const = default;
};

// The control word, the status word and MXCSR. Each also has a bit for every fpu::Exception.
namespace fcw {
inline constexpr unsigned precision_shift = 8, rounding_shift = 10;
inline constexpr u16 defined = 0x1f3f, always_one = 0x40, initial = 0x37f;
}  // namespace fcw

namespace fsw {
inline constexpr u16 exceptions = 0x3f, SF = 1 << 6, ES = 1 << 7, B = 1 << 15;
inline constexpr u16 C0 = 1 << 8, C1 = 1 << 9, C2 = 1 << 10, C3 = 1 << 14, conditions = C0 | C1 | C2 | C3;
inline constexpr unsigned top_shift = 11;
}  // namespace fsw

namespace mxcsr {
inline constexpr unsigned mask_shift = 7, rounding_shift = 13;
inline constexpr u32 DAZ = 1 << 6, FTZ = 1 << 15, all_masks = 0x3f << mask_shift, defined = 0xffff;
}  // namespace mxcsr

// It starts as after fninit. A bare processor does not, but kernels rely on firmware, or QEMU, to have seen to that.
struct FpuState {
    struct Pointer {
        u64 offset = 0;
        u16 selector = 0;
    };

    std::array<Packed, 16> xmm{};
    u32 mxcsr = mxcsr::all_masks;

    std::array<Extended, 8> data{};  // R0 to R7, which do not move when the stack does
    u16 control = fcw::initial;
    u16 status = 0;  // without TOP, ES and B
    u8 top = 0;
    u8 occupied = 0;  // a bit for each of R0 to R7; the rest of a tag follows from the register's value

    // The last x87 instruction that was not a control instruction, for an exception handler to look at.
    u16 last_opcode = 0;
    Pointer last_instruction;
    Pointer last_operand;

    [[nodiscard]] unsigned physical(unsigned st) const { return (top + st) % 8; }
    [[nodiscard]] const Extended& st(unsigned n) const { return data[physical(n)]; }
    [[nodiscard]] bool is_empty(unsigned st) const { return (occupied >> physical(st) & 1) == 0; }

    // An unmasked exception waits for the next x87 or MMX instruction.
    [[nodiscard]] bool has_pending_exception() const { return (status & ~control & fsw::exceptions) != 0; }

    [[nodiscard]] u16 status_word() const {
        return static_cast<u16>(status | top << fsw::top_shift | (has_pending_exception() ? fsw::ES | fsw::B : 0));
    }
    void set_status_word(u16 word) {
        status = word & (fsw::exceptions | fsw::SF | fsw::conditions);
        top = word >> fsw::top_shift & 7;
    }
    void set_control_word(u16 word) { control = (word & fcw::defined) | fcw::always_one; }

    void add_to(Digest& digest) const {
        for (const Packed& value : xmm) digest.add(value.low, value.high);
        for (const Extended& value : data) digest.add(value.significand, value.sign_and_exponent);
        digest.add(mxcsr, control, status_word(), occupied, last_opcode, last_instruction.offset, last_operand.offset);
    }
};

}  // namespace smpscope
