// The two commands that boot a guest: `smpscope run`, and `smpscope qemu` for Makefiles that expect QEMU.
#pragma once

#include "emu/command/command.h"
#include "emu/run/console_run.h"

namespace smpscope {

// With `open_viewer`, the command has the option --view.
Command run_command(std::unique_ptr<RunWatcher> (*open_viewer)() = nullptr);
Command qemu_command();

}  // namespace smpscope
