// Turns a command line into a call of the action of one Command.
#pragma once

#include <string>
#include <vector>

#include "emu/command/command.h"

namespace smpscope {

// Sets the options that `words` give and runs the chosen action, or prints the help. Bad usage is an InputError.
ExitStatus dispatch(const Command& program, const std::vector<std::string>& words);

// The same as a whole process: every error becomes one line on standard error and an exit status.
ExitStatus run_program(const Command& program, const std::vector<std::string>& words);

}  // namespace smpscope
