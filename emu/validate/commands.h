// `smpscope machine costs`, `calibrate` and `validate`.
#pragma once

#include "emu/command/command.h"

namespace smpscope {

// Adds them to `smpscope machine`.
Command with_measuring_commands(Command machine);

}  // namespace smpscope
