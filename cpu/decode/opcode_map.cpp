#include "cpu/decode/opcode_map.h"

#include <algorithm>
#include <vector>

namespace smpscope::opcode_map {

namespace {

using enum Mnemonic;

constexpr Pattern op(u16 opcode) { return {opcode, opcode}; }
constexpr Pattern run(u16 first, u16 last) { return {first, last}; }
constexpr Pattern group(u16 opcode, unsigned reg) { return {opcode, opcode, 0x38, static_cast<u8>(reg << 3)}; }
constexpr Pattern exactly(u16 opcode, u8 modrm) { return {opcode, opcode, 0xff, modrm}; }

// Opcodes from 0x100 follow the escape byte 0f.
// clang-format off
constexpr Row irregular_rows[] = {
    {op(0x06), PushSegment, {SegES}, Not64},      {op(0x07), PopSegment, {SegES}, Not64},
    {op(0x0e), PushSegment, {SegCS}, Not64},
    {op(0x16), PushSegment, {SegSS}, Not64},      {op(0x17), PopSegment, {SegSS}, Not64},
    {op(0x1e), PushSegment, {SegDS}, Not64},      {op(0x1f), PopSegment, {SegDS}, Not64},
    {op(0x27), Daa, {}, Not64},                   {op(0x2f), Das, {}, Not64},
    {op(0x37), Aaa, {}, Not64},                   {op(0x3f), Aas, {}, Not64},
    {run(0x40, 0x47), Inc, {Zv}, Not64},          {run(0x48, 0x4f), Dec, {Zv}, Not64},
    {run(0x50, 0x57), Push, {Zv}, Default64},     {run(0x58, 0x5f), Pop, {Zv}, Default64},
    {op(0x60), Pusha, {}, Not64},                 {op(0x61), Popa, {}, Not64},
    {op(0x62), Bound, {Gv, M}, Not64},
    {op(0x63), Arpl, {Ew, Gw}, Not64},            {op(0x63), Movsx, {Gv, Ed}, Only64},
    {op(0x68), Push, {Iz}, Default64},            {op(0x69), Imul, {Gv, Ev, Iz}},
    {op(0x6a), Push, {Ibs}, Default64},           {op(0x6b), Imul, {Gv, Ev, Ibs}},
    {op(0x6c), Ins, {}, Byte},                    {op(0x6d), Ins, {}, AtMost32},
    {op(0x6e), Outs, {}, Byte},                   {op(0x6f), Outs, {}, AtMost32},
    {run(0x70, 0x7f), Jcc, {Ibs}, Force64},
    {op(0x84), Test, {Eb, Gb}},                   {op(0x85), Test, {Ev, Gv}},
    {op(0x86), Xchg, {Eb, Gb}, Lockable},         {op(0x87), Xchg, {Ev, Gv}, Lockable},
    {op(0x88), Mov, {Eb, Gb}},                    {op(0x89), Mov, {Ev, Gv}},
    {op(0x8a), Mov, {Gb, Eb}},                    {op(0x8b), Mov, {Gv, Ev}},
    {op(0x8c), MovFromSegment, {Rv, Sw}},         {op(0x8c), MovFromSegment, {Ew, Sw}},
    {op(0x8d), Lea, {Gv, M}},                     {op(0x8e), MovToSegment, {Sw, Ew}},
    {group(0x8f, 0), Pop, {Ev}, Default64},
    {run(0x90, 0x97), Xchg, {Zv, rAX}},
    {op(0x98), Cbw},                              {op(0x99), Cwd},
    {op(0x9a), CallFar, {FarPointer}, Not64},     {op(0x9b), Fpu},
    {op(0x9c), Pushf, {}, Default64},             {op(0x9d), Popf, {}, Default64},
    {op(0x9e), Sahf},                             {op(0x9f), Lahf},
    {op(0xa0), Mov, {AL, Ob}},                    {op(0xa1), Mov, {rAX, Ov}},
    {op(0xa2), Mov, {Ob, AL}},                    {op(0xa3), Mov, {Ov, rAX}},
    {op(0xa4), Movs, {}, Byte},                   {op(0xa5), Movs},
    {op(0xa6), Cmps, {}, Byte},                   {op(0xa7), Cmps},
    {op(0xa8), Test, {AL, Ib}},                   {op(0xa9), Test, {rAX, Iz}},
    {op(0xaa), Stos, {}, Byte},                   {op(0xab), Stos},
    {op(0xac), Lods, {}, Byte},                   {op(0xad), Lods},
    {op(0xae), Scas, {}, Byte},                   {op(0xaf), Scas},
    {run(0xb0, 0xb7), Mov, {Zb, Ib}},             {run(0xb8, 0xbf), Mov, {Zv, Iv}},
    {op(0xc2), Ret, {Iw}, Force64},               {op(0xc3), Ret, {}, Force64},
    {op(0xc4), LoadFarPointer, {Gv, M, SegES}, Not64},
    {op(0xc5), LoadFarPointer, {Gv, M, SegDS}, Not64},
    {group(0xc6, 0), Mov, {Eb, Ib}},              {group(0xc7, 0), Mov, {Ev, Iz}},
    {op(0xc8), Enter, {Iw, Level}, Default64},    {op(0xc9), Leave, {}, Default64},
    {op(0xca), RetFar, {Iw}},                     {op(0xcb), RetFar},
    {op(0xcc), Int3},                             {op(0xcd), Int, {Ib}},
    {op(0xce), Into, {}, Not64},                  {op(0xcf), Iret},
    {op(0xd4), Aam, {Ib}, Not64},                 {op(0xd5), Aad, {Ib}, Not64},
    {op(0xd6), Salc, {}, Not64},                  {op(0xd7), Xlat},
    {run(0xd8, 0xdf), Fpu, {Gv, Ev}},
    {op(0xe0), Loopne, {Ibs}, Force64},           {op(0xe1), Loope, {Ibs}, Force64},
    {op(0xe2), Loop, {Ibs}, Force64},             {op(0xe3), Jcxz, {Ibs}, Force64},
    {op(0xe4), In, {AL, Ib}},                     {op(0xe5), In, {eAX, Ib}, AtMost32},
    {op(0xe6), Out, {Ib, AL}, Byte},              {op(0xe7), Out, {Ib, eAX}, AtMost32},
    {op(0xe8), Call, {Iz}, Force64},              {op(0xe9), Jmp, {Iz}, Force64},
    {op(0xea), JmpFar, {FarPointer}, Not64},      {op(0xeb), Jmp, {Ibs}, Force64},
    {op(0xec), In, {AL, PortDX}},                 {op(0xed), In, {eAX, PortDX}, AtMost32},
    {op(0xee), Out, {PortDX, AL}, Byte},          {op(0xef), Out, {PortDX, eAX}, AtMost32},
    {op(0xf1), Int1},                             {op(0xf4), Hlt},
    {op(0xf5), Cmc},
    {group(0xf6, 0), Test, {Eb, Ib}},             {group(0xf7, 0), Test, {Ev, Iz}},
    {group(0xf6, 1), Test, {Eb, Ib}},             {group(0xf7, 1), Test, {Ev, Iz}},
    {group(0xf6, 2), Not, {Eb}, Lockable},        {group(0xf7, 2), Not, {Ev}, Lockable},
    {group(0xf6, 3), Neg, {Eb}, Lockable},        {group(0xf7, 3), Neg, {Ev}, Lockable},
    {group(0xf6, 4), Mul, {Eb}},                  {group(0xf7, 4), Mul, {Ev}},
    {group(0xf6, 5), ImulWide, {Eb}},             {group(0xf7, 5), ImulWide, {Ev}},
    {group(0xf6, 6), Div, {Eb}},                  {group(0xf7, 6), Div, {Ev}},
    {group(0xf6, 7), Idiv, {Eb}},                 {group(0xf7, 7), Idiv, {Ev}},
    {op(0xf8), Clc},                              {op(0xf9), Stc},
    {op(0xfa), Cli},                              {op(0xfb), Sti},
    {op(0xfc), Cld},                              {op(0xfd), Std},
    {group(0xfe, 0), Inc, {Eb}, Lockable},        {group(0xff, 0), Inc, {Ev}, Lockable},
    {group(0xfe, 1), Dec, {Eb}, Lockable},        {group(0xff, 1), Dec, {Ev}, Lockable},
    {group(0xff, 2), CallIndirect, {Ev}, Force64}, {group(0xff, 3), CallFar, {M}},
    {group(0xff, 4), JmpIndirect, {Ev}, Force64}, {group(0xff, 5), JmpFar, {M}},
    {group(0xff, 6), Push, {Ev}, Default64},

    {group(0x100, 0), Sldt, {Rv}},                {group(0x100, 0), Sldt, {Ew}},
    {group(0x100, 1), Str, {Rv}},                 {group(0x100, 1), Str, {Ew}},
    {group(0x100, 2), Lldt, {Ew}},                {group(0x100, 3), Ltr, {Ew}},
    {group(0x100, 4), Verr, {Ew}},                {group(0x100, 5), Verw, {Ew}},
    {group(0x101, 0), Sgdt, {M}, Force64},        {group(0x101, 1), Sidt, {M}, Force64},
    {group(0x101, 2), Lgdt, {M}, Force64},        {group(0x101, 3), Lidt, {M}, Force64},
    {group(0x101, 4), Smsw, {Rv}},                {group(0x101, 4), Smsw, {Ew}},
    {group(0x101, 6), Lmsw, {Ew}},                {group(0x101, 7), Invlpg, {M}},
    {exactly(0x101, 0xf8), Swapgs, {}, Only64},   {exactly(0x101, 0xf9), Rdtscp},
    {op(0x102), Lar, {Gv, Ew}},                   {op(0x103), Lsl, {Gv, Ew}},
    {op(0x105), Syscall},                         {op(0x106), Clts},
    {op(0x107), Sysret},                          {op(0x108), Invd},
    {op(0x109), Wbinvd},                          {op(0x10d), Nop, {Ev}},
    {run(0x110, 0x117), Fpu, {Gv, Ev}},           {run(0x118, 0x11f), Nop, {Ev}},
    {op(0x120), MovFromControl, {Ry, Cy}},        {op(0x121), MovFromDebug, {Ry, Dy}},
    {op(0x122), MovToControl, {Cy, Ry}},          {op(0x123), MovToDebug, {Dy, Ry}},
    {run(0x128, 0x12f), Fpu, {Gv, Ev}},
    {op(0x130), Wrmsr},                           {op(0x131), Rdtsc},
    {op(0x132), Rdmsr},                           {op(0x133), Rdpmc},
    {op(0x134), Sysenter},                        {op(0x135), Sysexit},
    {run(0x140, 0x14f), Cmovcc, {Gv, Ev}},
    {run(0x150, 0x16f), Fpu, {Gv, Ev}},           {run(0x170, 0x173), Fpu, {Gv, Ev, Ib}},
    {run(0x174, 0x176), Fpu, {Gv, Ev}},           {op(0x177), Fpu},
    {run(0x17c, 0x17f), Fpu, {Gv, Ev}},
    {run(0x180, 0x18f), Jcc, {Iz}, Force64},      {run(0x190, 0x19f), Setcc, {Eb}},
    {op(0x1a0), PushSegment, {SegFS}, Default64}, {op(0x1a1), PopSegment, {SegFS}, Default64},
    {op(0x1a2), Cpuid},                           {op(0x1a3), Bt, {Ev, Gv}},
    {op(0x1a4), Shld, {Ev, Gv, Ib}},              {op(0x1a5), Shld, {Ev, Gv, CL}},
    {op(0x1a8), PushSegment, {SegGS}, Default64}, {op(0x1a9), PopSegment, {SegGS}, Default64},
    {op(0x1ab), Bts, {Ev, Gv}, Lockable},
    {op(0x1ac), Shrd, {Ev, Gv, Ib}},              {op(0x1ad), Shrd, {Ev, Gv, CL}},
    {group(0x1ae, 5), Lfence, {Rv}, NoPrefix},    {group(0x1ae, 6), Mfence, {Rv}, NoPrefix},
    {group(0x1ae, 7), Sfence, {Rv}, NoPrefix},    {group(0x1ae, 7), Clflush, {M}, NoPrefix},
    {op(0x1ae), Fpu, {Gv, Ev}},                   {op(0x1af), Imul, {Gv, Ev}},
    {op(0x1b0), Cmpxchg, {Eb, Gb}, Lockable},     {op(0x1b1), Cmpxchg, {Ev, Gv}, Lockable},
    {op(0x1b2), LoadFarPointer, {Gv, M, SegSS}},  {op(0x1b3), Btr, {Ev, Gv}, Lockable},
    {op(0x1b4), LoadFarPointer, {Gv, M, SegFS}},  {op(0x1b5), LoadFarPointer, {Gv, M, SegGS}},
    {op(0x1b6), Movzx, {Gv, Eb}},                 {op(0x1b7), Movzx, {Gv, Ew}},
    {group(0x1ba, 4), Bt, {Ev, Ib}},              {group(0x1ba, 5), Bts, {Ev, Ib}, Lockable},
    {group(0x1ba, 6), Btr, {Ev, Ib}, Lockable},   {group(0x1ba, 7), Btc, {Ev, Ib}, Lockable},
    {op(0x1bb), Btc, {Ev, Gv}, Lockable},
    {op(0x1bc), Bsf, {Gv, Ev}},                   {op(0x1bd), Bsr, {Gv, Ev}},
    {op(0x1be), Movsx, {Gv, Eb}},                 {op(0x1bf), Movsx, {Gv, Ew}},
    {op(0x1c0), Xadd, {Eb, Gb}, Lockable},        {op(0x1c1), Xadd, {Ev, Gv}, Lockable},
    {op(0x1c2), Fpu, {Gv, Ev, Ib}},               {op(0x1c3), Fpu, {Gv, Ev}},
    {run(0x1c4, 0x1c6), Fpu, {Gv, Ev, Ib}},       {group(0x1c7, 1), Cmpxchg8b, {M}, Lockable},
    {run(0x1c8, 0x1cf), Bswap, {Zv}},             {run(0x1d0, 0x1fe), Fpu, {Gv, Ev}},

    // AVX-512 and AVX where bound, les and lds cannot be meant; SSSE3 and SSE4; popcnt
    {op(0x62), LaterExtension},                   {run(0xc4, 0xc5), LaterExtension},
    {op(0x138), LaterExtension},                  {op(0x13a), LaterExtension},
    {op(0x1b8), LaterExtension},
};
// clang-format on

// Eight arithmetic operations, and eight shifts, share their forms.
template <class AddRow>
constexpr void add_regular_rows(AddRow add) {
    constexpr std::array<Mnemonic, 8> shifts{Rol, Ror, Rcl, Rcr, Shl, Shr, Shl, Sar};
    for (unsigned n = 0; n < 8; ++n) {
        const auto operation = static_cast<Mnemonic>(static_cast<unsigned>(Add) + n);
        const unsigned lockable = operation == Cmp ? 0U : unsigned{Lockable};
        const auto column = [n](unsigned offset) { return op(static_cast<u16>(n * 8 + offset)); };
        add({column(0), operation, {Eb, Gb}, lockable});
        add({column(1), operation, {Ev, Gv}, lockable});
        add({column(2), operation, {Gb, Eb}});
        add({column(3), operation, {Gv, Ev}});
        add({column(4), operation, {AL, Ib}});
        add({column(5), operation, {rAX, Iz}});
        add({group(0x80, n), operation, {Eb, Ib}, lockable});
        add({group(0x81, n), operation, {Ev, Iz}, lockable});
        add({group(0x82, n), operation, {Eb, Ib}, lockable | Not64});
        add({group(0x83, n), operation, {Ev, Ibs}, lockable});

        add({group(0xc0, n), shifts[n], {Eb, Ib}});
        add({group(0xc1, n), shifts[n], {Ev, Ib}});
        add({group(0xd0, n), shifts[n], {Eb, One}});
        add({group(0xd1, n), shifts[n], {Ev, One}});
        add({group(0xd2, n), shifts[n], {Eb, CL}});
        add({group(0xd3, n), shifts[n], {Ev, CL}});
    }
}

using RowsByOpcode = std::array<std::vector<Row>, 2 * escaped>;

RowsByOpcode index_rows() {
    RowsByOpcode rows;
    const auto add = [&](const Row& row) {
        for (unsigned opcode = row.pattern.first; opcode <= row.pattern.last; ++opcode) rows[opcode].push_back(row);
    };
    add_regular_rows(add);
    std::ranges::for_each(irregular_rows, add);
    return rows;
}

}  // namespace

std::span<const Row> rows_for(u16 opcode) {
    static const RowsByOpcode rows = index_rows();
    return rows[opcode];
}

}  // namespace smpscope::opcode_map
