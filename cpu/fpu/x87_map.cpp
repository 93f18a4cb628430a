// The opcodes of the x87 (Intel SDM 2D, appendix A.5). Cycles are about those of Haswell.
#include <vector>

#include "cpu/fpu/control.h"
#include "cpu/fpu/x87.h"

namespace smpscope::fpu {

namespace x87_map {
namespace {

constexpr Form none{};
constexpr Form ST0{Form::Field::Implied, Operand::Kind::Stack, Extended::bytes};
constexpr Form STi{Form::Field::RmRegister, Operand::Kind::Stack, Extended::bytes};
constexpr Form ax{Form::Field::Implied, Operand::Kind::Register, 2};
constexpr Form m16 = in_memory(2), m32 = in_memory(4), m64 = in_memory(8), m80 = in_memory(10);
constexpr Form int16 = in_memory(2, Form::Content::Integer), int32 = in_memory(4, Form::Content::Integer);
constexpr Form int64 = in_memory(8, Form::Content::Integer);
constexpr Form image = in_memory(0);  // its handler knows the size

constexpr Encoding slash(u8 opcode, unsigned reg) { return {opcode, Prefix::Any, 0x38, static_cast<u8>(reg << 3)}; }
constexpr Encoding bytes(u8 opcode, u8 modrm) { return {opcode, Prefix::Any, 0xff, modrm}; }

// An alias is an encoding that the manual leaves blank and every processor takes.
// clang-format off
constexpr Row single_rows[] = {
    {{0x9b}, none, none, wait},

    {slash(0xd9, 0), ST0, m32, push_converted, 1, Overwrites},
    {slash(0xd9, 2), m32, ST0, store_float},
    {slash(0xd9, 3), m32, ST0, store_float, 1, Pop},
    {slash(0xd9, 4), none, image, load_environment, 60, Irregular},
    {slash(0xd9, 5), none, m16, load_control_word, 7},
    {slash(0xd9, 6), image, none, store_environment, 60, Irregular},
    {slash(0xd9, 7), m16, none, store_control_word},
    {slash(0xd9, 0), ST0, STi, push_bits, 1, Overwrites},
    {slash(0xd9, 1), ST0, STi, exchange, 0},
    {bytes(0xd9, 0xd0), none, none, no_operation},
    {slash(0xd9, 3), STi, ST0, store_unless_empty, 1, Overwrites | Pop},   // alias
    {bytes(0xd9, 0xe0), ST0, none, change_sign},
    {bytes(0xd9, 0xe1), ST0, none, change_sign},
    {bytes(0xd9, 0xe4), ST0, none, compare_ordered},
    {bytes(0xd9, 0xe5), ST0, none, examine},
    {bytes(0xd9, 0xf0), ST0, none, exponential, 70},
    {bytes(0xd9, 0xf1), ST0, none, logarithm, 100, Pop},
    {bytes(0xd9, 0xf2), ST0, none, tangent, 130},
    {bytes(0xd9, 0xf3), ST0, none, arctangent, 130, Pop},
    {bytes(0xd9, 0xf4), ST0, none, extract, 15},
    {bytes(0xd9, 0xf5), ST0, none, nearest_remainder, 27},
    {bytes(0xd9, 0xf6), none, none, rotate_stack},
    {bytes(0xd9, 0xf7), none, none, rotate_stack},
    {bytes(0xd9, 0xf8), ST0, none, truncated_remainder, 19},
    {bytes(0xd9, 0xf9), ST0, none, logarithm_near_one, 100, Pop},
    {bytes(0xd9, 0xfa), ST0, none, take_root, 17},
    {bytes(0xd9, 0xfb), ST0, none, sine_and_cosine, 100},
    {bytes(0xd9, 0xfc), ST0, none, make_integral, 11},
    {bytes(0xd9, 0xfd), ST0, none, scale, 50},
    {bytes(0xd9, 0xfe), ST0, none, sine, 80},
    {bytes(0xd9, 0xff), ST0, none, cosine, 100},

    {bytes(0xda, 0xe9), ST0, STi, compare_quietly, 1, PopTwice},

    {slash(0xdb, 0), ST0, int32, push_converted, 5, Overwrites},
    {slash(0xdb, 1), int32, ST0, nullptr, 1, Later},                       // fisttp
    {slash(0xdb, 2), int32, ST0, store_integer},
    {slash(0xdb, 3), int32, ST0, store_integer, 1, Pop},
    {slash(0xdb, 5), ST0, m80, push_bits, 4, Overwrites},
    {slash(0xdb, 7), m80, ST0, store_bits, 1, Pop},
    {bytes(0xdb, 0xe0), none, none, ignore_obsolete},
    {bytes(0xdb, 0xe1), none, none, ignore_obsolete},
    {bytes(0xdb, 0xe2), none, none, clear_exceptions, 22},
    {bytes(0xdb, 0xe3), none, none, initialize, 80},
    {bytes(0xdb, 0xe4), none, none, ignore_obsolete},
    {slash(0xdb, 5), ST0, STi, compare_quietly, 1, SetsFlags},
    {slash(0xdb, 6), ST0, STi, compare_ordered, 1, SetsFlags},

    {slash(0xdc, 2), ST0, STi, compare_ordered},                           // alias
    {slash(0xdc, 3), ST0, STi, compare_ordered, 1, Pop},                   // alias

    {slash(0xdd, 0), ST0, m64, push_converted, 1, Overwrites},
    {slash(0xdd, 1), int64, ST0, nullptr, 1, Later},                       // fisttp
    {slash(0xdd, 2), m64, ST0, store_float},
    {slash(0xdd, 3), m64, ST0, store_float, 1, Pop},
    {slash(0xdd, 4), none, image, restore_x87, 150, Irregular},
    {slash(0xdd, 6), image, none, save_x87, 150, Irregular},
    {slash(0xdd, 7), m16, none, store_status_word},
    {slash(0xdd, 0), STi, none, free_register, 1, Overwrites},
    {slash(0xdd, 1), ST0, STi, exchange, 0},                               // alias
    {slash(0xdd, 2), STi, ST0, store_bits, 1, Overwrites},
    {slash(0xdd, 3), STi, ST0, store_bits, 1, Overwrites | Pop},
    {slash(0xdd, 4), ST0, STi, compare_quietly},
    {slash(0xdd, 5), ST0, STi, compare_quietly, 1, Pop},

    {slash(0xde, 2), ST0, STi, compare_ordered, 1, Pop},                   // alias
    {bytes(0xde, 0xd9), ST0, STi, compare_ordered, 1, PopTwice},

    {slash(0xdf, 0), ST0, int16, push_converted, 5, Overwrites},
    {slash(0xdf, 1), int16, ST0, nullptr, 1, Later},                       // fisttp
    {slash(0xdf, 2), int16, ST0, store_integer},
    {slash(0xdf, 3), int16, ST0, store_integer, 1, Pop},
    {slash(0xdf, 4), ST0, m80, push_decimal, 45, Overwrites},
    {slash(0xdf, 5), ST0, int64, push_converted, 5, Overwrites},
    {slash(0xdf, 6), m80, ST0, store_decimal, 250, Pop},
    {slash(0xdf, 7), int64, ST0, store_integer, 1, Pop},
    {slash(0xdf, 0), STi, none, free_register, 1, Overwrites | Pop},       // ffreep
    {slash(0xdf, 1), ST0, STi, exchange, 0},                               // alias
    {slash(0xdf, 2), STi, ST0, store_bits, 1, Overwrites | Pop},           // alias
    {slash(0xdf, 3), STi, ST0, store_bits, 1, Overwrites | Pop},           // alias
    {bytes(0xdf, 0xe0), ax, none, store_status_word},
    {slash(0xdf, 5), ST0, STi, compare_quietly, 1, SetsFlags | Pop},
    {slash(0xdf, 6), ST0, STi, compare_ordered, 1, SetsFlags | Pop},
};
// clang-format on

// The reg field is one of add, mul, com, comp, sub, subr, div and divr.
void add_arithmetic_rows(std::vector<Row>& rows, unsigned reg) {
    constexpr std::array<u8, 8> cycles{3, 5, 1, 1, 3, 3, 18, 18};
    const bool compares = reg == 2 || reg == 3;
    const auto add_row = [&](u8 opcode, Form target, Form source, bool pops) {
        rows.push_back({slash(opcode, reg), target, source, compares ? compare_ordered : calculate, cycles[reg],
                        pops ? unsigned{Pop} : 0U});
    };
    add_row(0xd8, ST0, STi, reg == 3);
    add_row(0xd8, ST0, m32, reg == 3);
    add_row(0xda, ST0, int32, reg == 3);
    add_row(0xdc, ST0, m64, reg == 3);
    add_row(0xde, ST0, int16, reg == 3);
    if (compares) return;
    add_row(0xdc, STi, ST0, false);
    add_row(0xde, STi, ST0, true);
}

std::vector<Row> all_rows() {
    std::vector<Row> rows(std::begin(single_rows), std::end(single_rows));
    for (unsigned reg = 0; reg < 8; ++reg) add_arithmetic_rows(rows, reg);
    for (unsigned reg = 0; reg < 4; ++reg) {
        rows.push_back({slash(0xda, reg), ST0, STi, move_on_condition, 2});
        rows.push_back({slash(0xdb, reg), ST0, STi, move_on_condition, 2});
    }
    for (u8 modrm = 0xe8; modrm <= 0xee; ++modrm)
        rows.push_back({bytes(0xd9, modrm), ST0, none, push_constant, 1, Overwrites});
    return rows;
}

}  // namespace
}  // namespace x87_map

std::span<const Row> x87_rows() {
    static const std::vector<Row> rows = x87_map::all_rows();
    return rows;
}

}  // namespace smpscope::fpu
