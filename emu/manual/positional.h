// Tells a command's operands from its options.
#pragma once

#include "emu/command/command.h"

namespace smpscope {

inline bool is_positional(const Option& option) { return !option.names.starts_with('-'); }

}  // namespace smpscope
