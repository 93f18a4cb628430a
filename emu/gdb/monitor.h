// gdb's `monitor` commands: what the machine knows and gdb has no words for. None of them changes anything.
#pragma once

#include <string>
#include <string_view>

#include "emu/machine/machine.h"
#include "emu/symbols/symbols.h"

namespace smpscope::gdb {

// The answer, or what is wrong with the command, in whole lines. Addresses are those that `cpu` sees.
[[nodiscard]] std::string run_monitor(const Machine& machine, const Symbols& symbols, CpuId cpu,
                                      std::string_view command);

// "CPU 2, halted"
[[nodiscard]] std::string describe_cpu(const Core& core);

}  // namespace smpscope::gdb
