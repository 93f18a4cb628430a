// Shell completion. Each shell's script only asks the program, so all of them follow the commands as they are.
#pragma once

#include <span>

#include "emu/command/command.h"

namespace smpscope {

struct Completions {
    std::vector<std::string> words;
    bool files = false;  // the name of a file would fit too
};

// `before` are the words between the program's name and the cursor's word, of which `typed` is the start.
Completions complete(const Command& program, std::span<const std::string> before, const std::string& typed);

// `program` must outlive the command.
Command completion_command(const Command& program);

}  // namespace smpscope
