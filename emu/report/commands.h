// The subcommands that read traces and print tables.
#pragma once

#include "emu/command/command.h"

namespace smpscope {

Command report_command();
Command diff_command();

}  // namespace smpscope
