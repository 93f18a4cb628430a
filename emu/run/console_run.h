// A run in the foreground: the guest's console on standard input and output, and our own words on standard error.
#pragma once

#include <optional>

#include "emu/config/run_options.h"
#include "emu/machine/ending.h"

namespace smpscope {

class Session;

// Something that shows a run to a person, who then types there rather than on standard input.
class RunWatcher {
public:
    virtual ~RunWatcher() = default;
    virtual void before_run(Session& session, bool takes_input) = 0;
    // Every few hundredths of a second. The machine waits until it returns.
    virtual void between_turns() = 0;
    // The run's files are complete by now.
    virtual void after_run() = 0;
};

struct ConsoleSettings {
    std::string output = "-";  // a file, "-" for standard output, or empty for nowhere
    bool reads_input = true;
    bool guest_gets_ctrl_c = false;
    bool lines_are_commands = false;  // from a pipe or a file: each waits for a prompt, as with --exec
    bool mentions_unsaved_writes = false;
    bool zero_is_success = true;  // at the exit port; otherwise its value is the caller's to judge

    std::string record_input{};
    std::optional<u16> gdb_port{};
    bool waits_for_gdb = true;
    // What the program will exit with, for a debugger to show.
    std::function<ExitStatus(const Ending&)> exit_status = &Ending::status;
    RunWatcher* watcher = nullptr;
};

Ending run_on_console(const RunOptions& options, const ConsoleSettings& settings);

// One line on standard error.
void tell_user(std::string_view message);

}  // namespace smpscope
