// The handlers of the x87 instructions that move or compute numbers.
#pragma once

#include "cpu/fpu/rows.h"

namespace smpscope::fpu {

// x87_moves.cpp
void push_bits(Cpu& cpu, const Instruction& insn);           // fld of a register or of 80 bits
void push_converted(Cpu& cpu, const Instruction& insn);      // other fld, and fild
void push_decimal(Cpu& cpu, const Instruction& insn);        // fbld
void push_constant(Cpu& cpu, const Instruction& insn);       // fld1, fldpi and their kin
void store_bits(Cpu& cpu, const Instruction& insn);          // fst to a register or to 80 bits
void store_unless_empty(Cpu& cpu, const Instruction& insn);  // an undocumented fstp
void store_float(Cpu& cpu, const Instruction& insn);         // other fst
void store_integer(Cpu& cpu, const Instruction& insn);       // fist
void store_decimal(Cpu& cpu, const Instruction& insn);       // fbstp
void exchange(Cpu& cpu, const Instruction& insn);            // fxch
void move_on_condition(Cpu& cpu, const Instruction& insn);   // fcmov
void change_sign(Cpu& cpu, const Instruction& insn);         // fchs and fabs
void free_register(Cpu& cpu, const Instruction& insn);       // ffree
void rotate_stack(Cpu& cpu, const Instruction& insn);        // fdecstp and fincstp
void no_operation(Cpu& cpu, const Instruction& insn);        // fnop

// x87_arithmetic.cpp
void calculate(Cpu& cpu, const Instruction& insn);            // fadd, fmul, fsub, fsubr, fdiv and fdivr
void take_root(Cpu& cpu, const Instruction& insn);            // fsqrt
void make_integral(Cpu& cpu, const Instruction& insn);        // frndint
void scale(Cpu& cpu, const Instruction& insn);                // fscale
void extract(Cpu& cpu, const Instruction& insn);              // fxtract
void truncated_remainder(Cpu& cpu, const Instruction& insn);  // fprem
void nearest_remainder(Cpu& cpu, const Instruction& insn);    // fprem1
void compare_ordered(Cpu& cpu, const Instruction& insn);      // fcom, ficom, ftst and fcomi
void compare_quietly(Cpu& cpu, const Instruction& insn);      // fucom and fucomi
void examine(Cpu& cpu, const Instruction& insn);              // fxam

// x87_transcendental.cpp
void exponential(Cpu& cpu, const Instruction& insn);         // f2xm1
void logarithm(Cpu& cpu, const Instruction& insn);           // fyl2x
void logarithm_near_one(Cpu& cpu, const Instruction& insn);  // fyl2xp1
void arctangent(Cpu& cpu, const Instruction& insn);          // fpatan
void sine(Cpu& cpu, const Instruction& insn);                // fsin
void cosine(Cpu& cpu, const Instruction& insn);              // fcos
void sine_and_cosine(Cpu& cpu, const Instruction& insn);     // fsincos
void tangent(Cpu& cpu, const Instruction& insn);             // fptan

}  // namespace smpscope::fpu
