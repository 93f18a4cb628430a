// `smpscope explore`.
#pragma once

#include "emu/command/command.h"

namespace smpscope {

Command explore_command();

}  // namespace smpscope
