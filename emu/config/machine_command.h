// `smpscope machine`: lists and prints machine descriptions.
#pragma once

#include "emu/command/command.h"

namespace smpscope {

Command machine_command();

}  // namespace smpscope
