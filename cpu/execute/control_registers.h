// The control and debug registers.
#pragma once

#include "cpu/cpu.h"

namespace smpscope {

void write_cr3(Cpu& cpu, u64 value);

// After a change in how addresses are translated.
void forget_translations(Cpu& cpu);

}  // namespace smpscope
