// Entering a handler, and what becomes of a fault on the way there (Intel SDM 3A, chapter 6).
#pragma once

#include "cpu/cpu.h"

namespace smpscope {

// May fault or stall, and then leaves the registers as they were.
void enter_handler(Cpu& cpu, const Interruption& interruption);

// What to deliver after `fault`, which came while `during` was delivered, if anything was. No value: a triple fault.
std::optional<Interruption> escalate(const Fault& fault, const std::optional<Interruption>& during, u64 ip);

}  // namespace smpscope
