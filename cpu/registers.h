// The architectural state of a core, under the names of the Intel manual. It starts as after a reset.
#pragma once

#include <array>

#include "cpu/flags.h"
#include "cpu/fpu/state.h"
#include "emu/ground/types.h"

namespace smpscope {

// In encoding order. `no_register` is a slot that always holds zero, for an address without a base or an index.
enum Gpr : u8 { AX, CX, DX, BX, SP, BP, SI, DI, R11 = 11, no_register = 16 };
enum SegmentName : u8 { ES, CS, SS, DS, FS, GS };

namespace cr0 {
inline constexpr u64 PE = 1 << 0, MP = 1 << 1, EM = 1 << 2, TS = 1 << 3, ET = 1 << 4, NE = 1 << 5, WP = 1 << 16;
inline constexpr u64 AM = 1 << 18, NW = 1 << 29, CD = 1 << 30, PG = 1U << 31;
}  // namespace cr0

namespace cr4 {
inline constexpr u64 TSD = 1 << 2, DE = 1 << 3, PSE = 1 << 4, PAE = 1 << 5, PGE = 1 << 7;
inline constexpr u64 OSFXSR = 1 << 9, OSXMMEXCPT = 1 << 10;
inline constexpr u64 supported = TSD | DE | PSE | PAE | PGE | OSFXSR | OSXMMEXCPT;
}  // namespace cr4

namespace dr6 {
inline constexpr u64 breakpoints = 15, BD = 1 << 13, BS = 1 << 14, BT = 1 << 15;
inline constexpr u64 defined = breakpoints | BD | BS | BT, always_one = 0xffff0ff0;
}  // namespace dr6

namespace dr7 {
inline constexpr u64 GD = 1 << 13, defined = 0xffff23ff, always_one = 0x400;
}  // namespace dr7

namespace efer {
inline constexpr u64 SCE = 1 << 0, LME = 1 << 8, LMA = 1 << 10, NXE = 1 << 11;
}  // namespace efer

// A segment register with its hidden part. `attributes` is bits 40 to 55 of the descriptor, less the limit.
struct Segment {
    static constexpr u16 accessed = 1 << 0, read_write = 1 << 1, conforming_or_down = 1 << 2, executable = 1 << 3;
    static constexpr u16 S = 1 << 4, P = 1 << 7, L = 1 << 13, DB = 1 << 14, G = 1 << 15;
    static constexpr u16 data = P | S | read_write | accessed, code = data | executable;

    u64 base = 0;
    u32 limit = 0xffff;  // in bytes
    u16 selector = 0;
    u16 attributes = data;  // without P after a null selector is loaded

    // Base 0 and 4 GiB, for 32-bit code.
    static constexpr Segment flat(u16 selector, u16 type, unsigned dpl = 0) {
        return {0, 0xffffffff, selector, static_cast<u16>(type | DB | G | dpl << 5)};
    }

    [[nodiscard]] unsigned type() const { return attributes & 0x1f; }  // with the S bit
    [[nodiscard]] unsigned dpl() const { return attributes >> 5 & 3; }
    [[nodiscard]] bool present() const { return (attributes & P) != 0; }
    [[nodiscard]] bool big() const { return (attributes & DB) != 0; }
    [[nodiscard]] bool is_64() const { return (attributes & L) != 0; }
    [[nodiscard]] bool is_code() const { return (attributes & (S | executable)) == (S | executable); }
    [[nodiscard]] bool is_data() const { return (attributes & (S | executable)) == S; }
    [[nodiscard]] bool is_conforming() const { return is_code() && (attributes & conforming_or_down) != 0; }
    [[nodiscard]] bool expands_down() const { return is_data() && (attributes & conforming_or_down) != 0; }
    [[nodiscard]] bool is_writable() const { return is_data() && (attributes & read_write) != 0; }
    [[nodiscard]] bool is_readable() const { return is_data() || (is_code() && (attributes & read_write) != 0); }

    bool operator==(const Segment&) const = default;
};

struct TableRegister {
    u64 base = 0;
    u16 limit = 0xffff;
};

struct Registers {
    std::array<u64, 17> gpr{};
    u64 ip = 0xfff0;
    Flags flags;

    std::array<Segment, 6> segment{{{}, {0xffff0000, 0xffff, 0xf000, Segment::code}, {}, {}, {}, {}}};
    Segment ldtr{0, 0xffff, 0, Segment::P | 2};
    Segment tr{0, 0xffff, 0, Segment::P | 11};
    TableRegister gdtr, idtr;
    unsigned cpl = 0;

    u64 cr0 = cr0::CD | cr0::NW | cr0::ET;
    u64 cr2 = 0, cr3 = 0, cr4 = 0, efer = 0;
    std::array<u64, 4> pdpte{};  // loaded with CR3 under PAE
    std::array<u64, 4> dr{};
    u64 dr6 = dr6::always_one, dr7 = dr7::always_one;

    u64 tsc_offset = 0, tsc_aux = 0;
    u64 star = 0, lstar = 0, cstar = 0, fmask = 0, kernel_gs_base = 0;
    u64 sysenter_cs = 0, sysenter_esp = 0, sysenter_eip = 0;
    u64 misc_enable = 1;  // fast strings
    u64 pat = 0x0007040600070406;

    FpuState fpu;

    [[nodiscard]] bool is_real() const { return (cr0 & cr0::PE) == 0; }
    [[nodiscard]] bool is_virtual8086() const { return flags.has(flag::VM); }
    [[nodiscard]] bool is_long() const { return (efer & efer::LMA) != 0; }
    [[nodiscard]] bool is_64() const { return is_long() && segment[CS].is_64(); }
    // Whether selectors name descriptors.
    [[nodiscard]] bool is_protected() const { return !is_real() && !is_virtual8086(); }
};

}  // namespace smpscope
