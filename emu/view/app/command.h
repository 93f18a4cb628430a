// `smpscope view`, and the viewer for `smpscope run --view`.
#pragma once

#include <memory>

#include "emu/command/command.h"
#include "emu/run/console_run.h"

namespace smpscope {

Command view_command();
std::unique_ptr<RunWatcher> open_live_view();

}  // namespace smpscope
