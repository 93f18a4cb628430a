// Turns bytes into an Instruction.
#pragma once

#include <optional>
#include <span>

#include "cpu/decode/instruction.h"

namespace smpscope {

// No value means that the instruction goes on past `bytes`. Bytes that are no instruction give Mnemonic::Invalid.
std::optional<Instruction> decode(std::span<const u8> bytes, CodeSize code_size);

}  // namespace smpscope
