// The options that boot one of the guests in guests/.
#pragma once

#include "emu/config/run_options.h"

namespace smpscope {

inline constexpr const char* probe_kernel = SMPSCOPE_BINARY_DIR "/tests/emu/machine/probe.elf";
inline constexpr const char* probe_disk = SMPSCOPE_BINARY_DIR "/tests/emu/machine/boot_sector.img";

inline RunOptions probe(const std::string& what, u64 cpus = 1) {
    RunOptions options;
    options.kernel = probe_kernel;
    options.append = what;
    options.cpus = cpus;
    options.memory = 4 << 20;
    options.max_cycles = 20'000'000'000;
    return options;
}

}  // namespace smpscope
