// The two commands that boot a guest: `smpscope run`, and `smpscope qemu` for Makefiles that expect QEMU.
#pragma once

#include "emu/command/command.h"

namespace smpscope {

Command run_command();
Command qemu_command();

}  // namespace smpscope
