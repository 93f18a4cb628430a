// The state of a processor in the manual's words: registers, exceptions, descriptors and page walks.
#pragma once

#include <string>
#include <vector>

#include "cache/ram.h"
#include "cpu/core.h"

namespace smpscope {

// "#PF (page fault)" or "interrupt 0x20".
[[nodiscard]] std::string vector_name(u8 vector);
[[nodiscard]] std::vector<std::string> register_rows(const Registers& registers);
// The tables behind an exception: the page walk, the descriptor that its error code names, the gate that was used.
// `core` gives the memory, and `registers` say where the tables were.
[[nodiscard]] std::vector<std::string> evidence_rows(const RaisedException& exception, const Registers& registers,
                                                     const Core& core, const Ram& ram);

}  // namespace smpscope
