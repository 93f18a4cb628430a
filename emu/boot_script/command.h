// `smpscope test`.
#pragma once

#include "emu/command/command.h"

namespace smpscope {

Command test_command();

}  // namespace smpscope
