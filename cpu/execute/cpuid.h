// What the processor says about itself. It claims only what is emulated, and describes the machine file's caches.
#pragma once

#include "cpu/cpu.h"

namespace smpscope {

struct CpuidLeaf {
    u32 eax = 0, ebx = 0, ecx = 0, edx = 0;
};

// Family 6, model 0x1f, which Linux knows as a Nehalem (Auburndale and Havendale).
inline constexpr u32 processor_signature = 0x000106f0;

CpuidLeaf cpuid(const Cpu& cpu, u32 leaf, u32 subleaf);

}  // namespace smpscope
