#include "emu/run/run_command.h"

#include "emu/base/file.h"
#include "emu/run/qemu_flags.h"

namespace smpscope {

Command run_command(std::unique_ptr<RunWatcher> (*open_viewer)()) {
    Command command("run", "Boot a guest: the bundled kernel, unless you give another");
    auto& options = command.keep<RunOptions>();
    auto& console = command.keep<ConsoleSettings>();
    add_run_options(command, options);
    command.option("--record-input", "FILE", "save the keys and their cycles, for --replay-input",
                   console.record_input);
    command.option("--gdb", "PORT", "wait for gdb on this port of 127.0.0.1; 0 takes a free one",
                   [&console](const std::string& value) { console.gdb_port = parse_count(value, 0, 0xffff); });
    auto& view = command.keep<bool>();
    if (open_viewer != nullptr) command.flag("--view", "watch the run in a window, and type there", view);
    command.footer =
        "Examples:\n"
        "  smpscope run\n"
        "  smpscope run --cpus 8 --exec 'lockbench ticket' --trace t.trace\n"
        "  smpscope run --kernel my-kernel.elf --until 'all tests passed' --max-cycles 2e9\n\n"
        "Exit status: 0 done, 1 failed, 2 bad input, 3 the guest crashed, 4 it hung or reached --max-cycles";
    command.action = [&options, &console, &view, open_viewer] {
        const std::unique_ptr<RunWatcher> viewer = view ? open_viewer() : nullptr;
        console.watcher = viewer.get();
        console.lines_are_commands = options.uses_bundled_kernel() || options.prompt != RunOptions().prompt;
        return run_on_console(options, console).status;
    };
    return command;
}

Command qemu_command() {
    Command command("qemu", "Boot a guest, with QEMU's flags and exit codes");
    command.raw_action = [](const std::vector<std::string>& words) {
        QemuInvocation qemu = parse_qemu_flags(words);
        if (!qemu.text.empty()) {
            print_output(qemu.text);
            return ExitStatus::Done;
        }
        for (const std::string& line : qemu.ignored) tell_user(line);
        qemu.console.exit_status = [&qemu](const Ending& ending) { return qemu_status(ending, qemu.options); };
        return qemu.console.exit_status(run_on_console(qemu.options, qemu.console));
    };
    return command;
}

}  // namespace smpscope
