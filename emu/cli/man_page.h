// The man page, made from the same description of the commands as the help is.
#pragma once

#include "emu/command/command.h"

namespace smpscope {

// In roff, with the macros of man(7).
std::string man_page(const Command& program);

// `program` must outlive the command.
Command manual_command(const Command& program);

}  // namespace smpscope
