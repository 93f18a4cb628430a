// The `sweep` subcommand.
#pragma once

#include "emu/command/command.h"

namespace smpscope {

Command sweep_command();

}  // namespace smpscope
