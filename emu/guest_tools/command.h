// `smpscope guest`: the bundled kernel's files, and programs for it.
#pragma once

#include "emu/command/command.h"

namespace smpscope {

Command guest_command();

}  // namespace smpscope
