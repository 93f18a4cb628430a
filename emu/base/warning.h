// What the user should know about an input, while the work goes on.
#pragma once

#include <unistd.h>

#include "emu/base/file.h"
#include "emu/base/text.h"

namespace smpscope {

inline void warn_user(std::string_view message) {
    write_fully(STDERR_FILENO, "smpscope: warning: " + printable(message) + '\n');
}

}  // namespace smpscope
