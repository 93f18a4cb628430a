// The opcodes of MMX, SSE and SSE2, which all follow the escape byte 0f. Cycles are about those of Haswell.
#include <vector>

#include "cpu/fpu/control.h"
#include "cpu/fpu/float_lanes.h"
#include "cpu/fpu/simd.h"

namespace smpscope::fpu {

namespace simd_map {
namespace {

using enum Prefix;
using Field = Form::Field;
using Kind = Operand::Kind;
constexpr Prefix NP = None;

// As in the Intel manual (volume 2, appendix A): V, W and U are an XMM register in the reg field, one or memory in the
// r/m field, and only a register there. P, Q and N are the same for MMX, and G and E for general registers. M is only
// memory. Sizes are w, d, q for 2, 4, 8 bytes, y for 4 or 8, x for 16 that have to be aligned, u for 16 that need not.
constexpr Form V{Field::Reg, Kind::Xmm, 16}, U{Field::RmRegister, Kind::Xmm, 16};
constexpr Form Wx{Field::Rm, Kind::Xmm, 16, Form::Content::Aligned}, Wu{Field::Rm, Kind::Xmm, 16};
constexpr Form Wq{Field::Rm, Kind::Xmm, 8}, Wd{Field::Rm, Kind::Xmm, 4};
constexpr Form P{Field::Reg, Kind::Mmx, 8}, N{Field::RmRegister, Kind::Mmx, 8};
constexpr Form Qq{Field::Rm, Kind::Mmx, 8}, Qd{Field::Rm, Kind::Mmx, 4};
constexpr Form Gy{Field::Reg, Kind::Register}, Ey{Field::Rm, Kind::Register}, Ew{Field::Rm, Kind::Register, 2};
constexpr Form Md = in_memory(4), Mq = in_memory(8), My = in_memory(0), Mx = in_memory(16, Form::Content::Aligned);
constexpr Form Ib{Field::Immediate, Kind::Immediate, 1};

constexpr Encoding op(Prefix prefix, u8 opcode) { return {static_cast<u16>(0x100 | opcode), prefix}; }
constexpr Encoding group(Prefix prefix, u8 opcode, unsigned reg) {
    return {op(prefix, opcode).opcode, prefix, 0x38, static_cast<u8>(reg << 3)};
}

constexpr Row row(Encoding encoding, Form target, Form source, Compute compute, u8 cycles = 1, unsigned traits = 0) {
    return {encoding, target, source, execute_simd, cycles, traits, compute};
}
constexpr Row move(Encoding encoding, Form target, Form source, Compute compute = copy) {
    return row(encoding, target, source, compute, 1, Overwrites);
}
constexpr Row conversion(Encoding encoding, Form target, Form source, Compute compute, unsigned traits = Overwrites) {
    return row(encoding, target, source, compute, 4, traits | Rounds);
}
constexpr Row later(Encoding encoding, Form form = Wu) { return {encoding, form, {}, nullptr, 1, Later}; }

// clang-format off
constexpr Row single_rows[] = {
    move(op(NP, 0x10), V, Wu),                         move(op(NP, 0x11), Wu, V),                    // movups
    move(op(P66, 0x10), V, Wu),                        move(op(P66, 0x11), Wu, V),                   // movupd
    move(op(F3, 0x10), V, Md),                         move(op(F3, 0x11), Md, V),                    // movss
    row(op(F3, 0x10), V, U, merge_low<u32>),           row(op(F3, 0x11), U, V, merge_low<u32>),
    move(op(F2, 0x10), V, Mq),                         move(op(F2, 0x11), Mq, V),                    // movsd
    row(op(F2, 0x10), V, U, merge_low<u64>),           row(op(F2, 0x11), U, V, merge_low<u64>),
    row(op(NP, 0x12), V, Mq, merge_low<u64>),          move(op(NP, 0x13), Mq, V),                    // movlps
    row(op(P66, 0x12), V, Mq, merge_low<u64>),         move(op(P66, 0x13), Mq, V),                   // movlpd
    row(op(NP, 0x16), V, Mq, interleave<u64, false>),  move(op(NP, 0x17), Mq, V, copy_high),         // movhps
    row(op(P66, 0x16), V, Mq, interleave<u64, false>), move(op(P66, 0x17), Mq, V, copy_high),        // movhpd
    row(op(NP, 0x12), V, U, copy_high),                                                              // movhlps
    row(op(NP, 0x16), V, U, interleave<u64, false>),                                                 // movlhps
    move(op(NP, 0x28), V, Wx),                         move(op(NP, 0x29), Wx, V),                    // movaps
    move(op(P66, 0x28), V, Wx),                        move(op(P66, 0x29), Wx, V),                   // movapd
    move(op(NP, 0x6e), P, Ey),                         move(op(NP, 0x7e), Ey, P),                    // movd
    move(op(P66, 0x6e), V, Ey),                        move(op(P66, 0x7e), Ey, V),
    move(op(NP, 0x6f), P, Qq),                         move(op(NP, 0x7f), Qq, P),                    // movq
    move(op(F3, 0x7e), V, Wq, copy_low),               move(op(P66, 0xd6), Wq, V, copy_low),
    move(op(P66, 0x6f), V, Wx),                        move(op(P66, 0x7f), Wx, V),                   // movdqa
    move(op(F3, 0x6f), V, Wu),                         move(op(F3, 0x7f), Wu, V),                    // movdqu
    move(op(F3, 0xd6), V, N),                          move(op(F2, 0xd6), P, U),                     // movq2dq, movdq2q
    move(op(NP, 0x50), Gy, U, sign_bits<u32>),         move(op(P66, 0x50), Gy, U, sign_bits<u64>),   // movmskps, -pd
    move(op(NP, 0xd7), Gy, N, sign_bits<u8>),          move(op(P66, 0xd7), Gy, U, sign_bits<u8>),    // pmovmskb
    row(op(NP, 0xc4), P, Ew, insert_word, 2),          row(op(P66, 0xc4), V, Ew, insert_word, 2),    // pinsrw
    move(op(NP, 0xc5), Gy, N, extract_word),           move(op(P66, 0xc5), Gy, U, extract_word),     // pextrw

    // Non-temporal stores are plain ones here: they go through the caches, in order.
    move(op(NP, 0x2b), Mx, V),                         move(op(P66, 0x2b), Mx, V),                   // movntps, -pd
    move(op(NP, 0xe7), Mq, P),                         move(op(P66, 0xe7), Mx, V),                   // movntq, -dq
    {op(NP, 0xc3), My, Gy, nullptr, 1, PlainMove},                                                   // movnti
    {op(NP, 0xf7), P, N, store_masked, 6, Irregular},  {op(P66, 0xf7), V, U, store_masked, 6, Irregular},

    row(op(NP, 0x14), V, Wx, interleave<u32, false>),  row(op(NP, 0x15), V, Wx, interleave<u32, true>),    // unpck
    row(op(P66, 0x14), V, Wx, interleave<u64, false>), row(op(P66, 0x15), V, Wx, interleave<u64, true>),
    row(op(P66, 0x6c), V, Wx, interleave<u64, false>), row(op(P66, 0x6d), V, Wx, interleave<u64, true>),   // punpck
    move(op(NP, 0x70), P, Qq, permute<u16, 0>),        move(op(P66, 0x70), V, Wx, permute<u32, 0>),        // pshuf
    move(op(F2, 0x70), V, Wx, permute<u16, 0>),        move(op(F3, 0x70), V, Wx, permute<u16, 4>),
    row(op(NP, 0xc6), V, Wx, shuffle<u32>),            row(op(P66, 0xc6), V, Wx, shuffle<u64>),            // shuf
    row(group(P66, 0x73, 3), U, Ib, shift_bytes<false>), row(group(P66, 0x73, 7), U, Ib, shift_bytes<true>),

    conversion(op(NP, 0x2a), V, Qq, convert_lanes<i32, u32, 2>, 0),                // cvtpi2ps
    conversion(op(P66, 0x2a), V, Qq, convert_lanes<i32, u64, 2>),                  // cvtpi2pd
    conversion(op(F3, 0x2a), V, Ey, from_general<u32>, 0),                         // cvtsi2ss
    conversion(op(F2, 0x2a), V, Ey, from_general<u64>, 0),                         // cvtsi2sd
    conversion(op(NP, 0x2c), P, Wq, truncating<convert_lanes<u32, i32, 2>>),       // cvttps2pi
    conversion(op(P66, 0x2c), P, Wx, truncating<convert_lanes<u64, i32, 2>>),      // cvttpd2pi
    conversion(op(F3, 0x2c), Gy, Wd, truncating<to_general<u32>>),                 // cvttss2si
    conversion(op(F2, 0x2c), Gy, Wq, truncating<to_general<u64>>),                 // cvttsd2si
    conversion(op(NP, 0x2d), P, Wq, convert_lanes<u32, i32, 2>),                   // cvtps2pi
    conversion(op(P66, 0x2d), P, Wx, convert_lanes<u64, i32, 2>),                  // cvtpd2pi
    conversion(op(F3, 0x2d), Gy, Wd, to_general<u32>),                             // cvtss2si
    conversion(op(F2, 0x2d), Gy, Wq, to_general<u64>),                             // cvtsd2si
    conversion(op(NP, 0x5a), V, Wq, convert_lanes<u32, u64, 2>),                   // cvtps2pd
    conversion(op(P66, 0x5a), V, Wx, convert_lanes<u64, u32, 2>),                  // cvtpd2ps
    conversion(op(F3, 0x5a), V, Wd, convert_lanes<u32, u64, 1>, 0),                // cvtss2sd
    conversion(op(F2, 0x5a), V, Wq, convert_lanes<u64, u32, 1>, 0),                // cvtsd2ss
    conversion(op(NP, 0x5b), V, Wx, convert_lanes<i32, u32, 4>),                   // cvtdq2ps
    conversion(op(P66, 0x5b), V, Wx, convert_lanes<u32, i32, 4>),                  // cvtps2dq
    conversion(op(F3, 0x5b), V, Wx, truncating<convert_lanes<u32, i32, 4>>),       // cvttps2dq
    conversion(op(P66, 0xe6), V, Wx, truncating<convert_lanes<u64, i32, 2>>),      // cvttpd2dq
    conversion(op(F3, 0xe6), V, Wq, convert_lanes<i32, u64, 2>),                   // cvtdq2pd
    conversion(op(F2, 0xe6), V, Wx, convert_lanes<u64, i32, 2>),                   // cvtpd2dq

    row(op(NP, 0x2e), V, Wd, compare_to_flags<u32, true>, 1, SetsFlags | Rounds),     // ucomiss
    row(op(P66, 0x2e), V, Wq, compare_to_flags<u64, true>, 1, SetsFlags | Rounds),    // ucomisd
    row(op(NP, 0x2f), V, Wd, compare_to_flags<u32, false>, 1, SetsFlags | Rounds),    // comiss
    row(op(P66, 0x2f), V, Wq, compare_to_flags<u64, false>, 1, SetsFlags | Rounds),   // comisd
    row(op(NP, 0x52), V, Wx, each_float<u32, 4, lane::reciprocal<true>>, 5),          // rsqrtps
    row(op(F3, 0x52), V, Wd, each_float<u32, 1, lane::reciprocal<true>>, 5),          // rsqrtss
    row(op(NP, 0x53), V, Wx, each_float<u32, 4, lane::reciprocal<false>>, 5),         // rcpps
    row(op(F3, 0x53), V, Wd, each_float<u32, 1, lane::reciprocal<false>>, 5),         // rcpss

    {op(NP, 0x77), {}, {}, leave_mmx, 13},                                            // emms
    {group(NP, 0xae, 0), Mx, {}, save_all, 70, Irregular},                            // fxsave
    {group(NP, 0xae, 1), {}, Mx, restore_all, 70, Irregular},                         // fxrstor
    {group(NP, 0xae, 2), {}, Md, load_mxcsr, 6, Irregular},                           // ldmxcsr
    {group(NP, 0xae, 3), Md, {}, store_mxcsr, 1, Irregular},                          // stmxcsr

    later(op(F3, 0x12)), later(op(F2, 0x12)), later(op(F3, 0x16)), later(op(F2, 0xf0), Mq),   // SSE3
    later(op(P66, 0x7c)), later(op(F2, 0x7c)), later(op(P66, 0x7d)), later(op(F2, 0x7d)),
    later(op(P66, 0xd0)), later(op(F2, 0xd0)),
    later(op(F3, 0x2b), Mq), later(op(F2, 0x2b), Mq),                                         // SSE4a
    later(group(NP, 0xae, 4), Mq), later(group(NP, 0xae, 5), Mq), later(group(NP, 0xae, 6), Mq),   // xsave
};

// These work on MMX registers without a prefix, and on XMM registers with 66.
struct Twin {
    u8 opcode;
    Compute compute;
    u8 cycles = 1;
};
constexpr Twin twins[] = {
    {0x60, interleave<u8, false>}, {0x61, interleave<u16, false>}, {0x62, interleave<u32, false>},   // punpckl
    {0x68, interleave<u8, true>},  {0x69, interleave<u16, true>},  {0x6a, interleave<u32, true>},    // punpckh
    {0x63, narrow<i16, i8>},       {0x67, narrow<i16, u8>},        {0x6b, narrow<i32, i16>},         // pack
    {0xd1, shift_right<u16>},      {0xd2, shift_right<u32>},       {0xd3, shift_right<u64>},         // psrl
    {0xe1, shift_right<i16>},      {0xe2, shift_right<i32>},                                         // psra
    {0xf1, shift_left<u16>},       {0xf2, shift_left<u32>},        {0xf3, shift_left<u64>},          // psll
    {0x64, each<i8, lane::greater>}, {0x65, each<i16, lane::greater>}, {0x66, each<i32, lane::greater>},
    {0x74, each<u8, lane::equal>},   {0x75, each<u16, lane::equal>},   {0x76, each<u32, lane::equal>},
    {0xfc, each<u8, lane::plus>},               {0xf8, each<u8, lane::minus>},
    {0xfd, each<u16, lane::plus>},              {0xf9, each<u16, lane::minus>},
    {0xfe, each<u32, lane::plus>},              {0xfa, each<u32, lane::minus>},
    {0xd4, each<u64, lane::plus>},              {0xfb, each<u64, lane::minus>},
    {0xdc, each<u8, lane::saturated_plus>},     {0xd8, each<u8, lane::saturated_minus>},
    {0xdd, each<u16, lane::saturated_plus>},    {0xd9, each<u16, lane::saturated_minus>},
    {0xec, each<i8, lane::saturated_plus>},     {0xe8, each<i8, lane::saturated_minus>},
    {0xed, each<i16, lane::saturated_plus>},    {0xe9, each<i16, lane::saturated_minus>},
    {0xda, each<u8, lane::least>},              {0xde, each<u8, lane::greatest>},
    {0xea, each<i16, lane::least>},             {0xee, each<i16, lane::greatest>},
    {0xe0, each<u8, lane::average>},            {0xe3, each<u16, lane::average>},
    {0xdb, each<u64, lane::bit_and>},           {0xdf, each<u64, lane::bit_and_not>},
    {0xeb, each<u64, lane::bit_or>},            {0xef, each<u64, lane::bit_xor>},
    {0xe4, each<u16, lane::high_product>, 5},   {0xe5, each<i16, lane::high_product>, 5},
    {0xd5, each<i16, lane::low_product>, 5},    {0xf4, each<u64, lane::wide_product>, 5},
    {0xf5, multiply_and_add, 5},                {0xf6, sum_of_differences, 5},
};
// clang-format on

void add_integer_rows(std::vector<Row>& rows) {
    for (const auto& [opcode, compute, cycles] : twins) {
        const bool reads_low_half = opcode <= 0x62;
        rows.push_back(row(op(NP, opcode), P, reads_low_half ? Qd : Qq, compute, cycles));
        rows.push_back(row(op(P66, opcode), V, Wx, compute, cycles));
    }
    const auto by_immediate = [&](u8 opcode, unsigned reg, Compute compute) {
        rows.push_back(row(group(NP, opcode, reg), N, Ib, compute));
        rows.push_back(row(group(P66, opcode, reg), U, Ib, compute));
    };
    by_immediate(0x71, 2, shift_right<u16>);
    by_immediate(0x71, 4, shift_right<i16>);
    by_immediate(0x71, 6, shift_left<u16>);
    by_immediate(0x72, 2, shift_right<u32>);
    by_immediate(0x72, 4, shift_right<i32>);
    by_immediate(0x72, 6, shift_left<u32>);
    by_immediate(0x73, 2, shift_right<u64>);
    by_immediate(0x73, 6, shift_left<u64>);
}

// The prefix chooses between ps, pd, ss and sd.
template <class T, unsigned count>
void add_float_rows(std::vector<Row>& rows, Prefix prefix, Form source) {
    const auto arithmetic = [&](u8 opcode, Compute compute, u8 cycles) {
        rows.push_back(row(op(prefix, opcode), V, source, compute, cycles, Rounds));
    };
    constexpr u8 division = sizeof(T) == 4 ? 7 : 14;
    arithmetic(0x51, each_float<T, count, lane::root>, division);
    arithmetic(0x58, each_float<T, count, add>, 3);
    arithmetic(0x59, each_float<T, count, multiply>, 5);
    arithmetic(0x5c, each_float<T, count, subtract>, 3);
    arithmetic(0x5d, each_float<T, count, lane::extreme<Order::Less>>, 3);
    arithmetic(0x5e, each_float<T, count, divide>, division);
    arithmetic(0x5f, each_float<T, count, lane::extreme<Order::Greater>>, 3);
    arithmetic(0xc2, compare_floats<T, count>, 3);
    if (count == 1) return;
    rows.push_back(row(op(prefix, 0x54), V, Wx, each<u64, lane::bit_and>));
    rows.push_back(row(op(prefix, 0x55), V, Wx, each<u64, lane::bit_and_not>));
    rows.push_back(row(op(prefix, 0x56), V, Wx, each<u64, lane::bit_or>));
    rows.push_back(row(op(prefix, 0x57), V, Wx, each<u64, lane::bit_xor>));
}

std::vector<Row> all_rows() {
    std::vector<Row> rows(std::begin(single_rows), std::end(single_rows));
    add_integer_rows(rows);
    add_float_rows<u32, 4>(rows, NP, Wx);
    add_float_rows<u64, 2>(rows, P66, Wx);
    add_float_rows<u32, 1>(rows, F3, Wd);
    add_float_rows<u64, 1>(rows, F2, Wq);
    return rows;
}

}  // namespace
}  // namespace simd_map

std::span<const Row> simd_rows() {
    static const std::vector<Row> rows = simd_map::all_rows();
    return rows;
}

}  // namespace smpscope::fpu
