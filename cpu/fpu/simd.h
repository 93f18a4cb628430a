// The handlers of MMX and SSE instructions.
#pragma once

#include "cpu/fpu/rows.h"

namespace smpscope::fpu {

// Reads the operands, applies the row's Compute and writes the result.
void execute_simd(Cpu& cpu, const Instruction& insn);

void store_masked(Cpu& cpu, const Instruction& insn);
void leave_mmx(Cpu& cpu, const Instruction& insn);

inline Environment environment_of(u32 mxcsr) {
    return {.rounding = static_cast<Rounding>(mxcsr >> mxcsr::rounding_shift & 3),
            .masked = static_cast<u8>(mxcsr >> mxcsr::mask_shift & fsw::exceptions),
            .flush_to_zero = (mxcsr & mxcsr::FTZ) != 0,
            .denormals_are_zero = (mxcsr & mxcsr::DAZ) != 0};
}

}  // namespace smpscope::fpu
