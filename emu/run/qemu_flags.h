// QEMU's command line, translated into the options of a run.
#pragma once

#include "emu/run/console_run.h"

namespace smpscope {

struct QemuInvocation {
    RunOptions options;
    ConsoleSettings console;
    std::vector<std::string> ignored;  // a line for each flag that has no effect here
    std::string text;                  // if not empty, print this instead of running: the help or the version
};

// A flag that cannot be honoured, and without which the guest would miss something, is an InputError.
QemuInvocation parse_qemu_flags(const std::vector<std::string>& words);

// The status with which QEMU would exit. Endings that QEMU does not have keep smpscope's.
ExitStatus qemu_status(const Ending& ending, const RunOptions& options);

}  // namespace smpscope
