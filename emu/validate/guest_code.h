// The guest programs that are built into this one. The build has the assembler include their files.
#pragma once

#include <span>

#include "emu/ground/types.h"

extern "C" {
extern const smpscope::u8 smpscope_workloads[], smpscope_litmus[], smpscope_system_costs[];
extern const smpscope::u64 smpscope_workloads_size, smpscope_litmus_size, smpscope_system_costs_size;
}

namespace smpscope::validate {

// guest-kernel/workloads. It lies among the host's own code, so it can be called where it is.
inline std::span<const u8> workloads_code() { return {smpscope_workloads, smpscope_workloads_size}; }

// Multiboot kernels, from guest-kernel/bare/programs.
inline std::span<const u8> litmus_kernel() { return {smpscope_litmus, smpscope_litmus_size}; }
inline std::span<const u8> system_costs_kernel() { return {smpscope_system_costs, smpscope_system_costs_size}; }

}  // namespace smpscope::validate
