#include "emu/run/run_command.h"

#include "emu/base/file.h"
#include "emu/run/qemu_flags.h"

namespace smpscope {

Command run_command() {
    Command command("run", "Boot a guest: the bundled kernel, unless you give another");
    auto& options = command.keep<RunOptions>();
    add_run_options(command, options);
    command.footer =
        "Examples:\n"
        "  smpscope run\n"
        "  smpscope run --cpus 8 --exec 'lockbench ticket' --trace t.trace\n"
        "  smpscope run --kernel my-kernel.elf --until 'all tests passed' --max-cycles 2e9\n\n"
        "Exit status: 0 done, 1 failed, 2 bad input, 3 the guest crashed, 4 it hung or reached --max-cycles";
    command.action = [&options] {
        const bool knows_prompt = options.uses_bundled_kernel() || options.prompt != RunOptions().prompt;
        return run_on_console(options, {.lines_are_commands = knows_prompt}).status;
    };
    return command;
}

Command qemu_command() {
    Command command("qemu", "Boot a guest, with QEMU's flags and exit codes");
    command.raw_action = [](const std::vector<std::string>& words) {
        const QemuInvocation qemu = parse_qemu_flags(words);
        if (!qemu.text.empty()) {
            print_output(qemu.text);
            return ExitStatus::Done;
        }
        for (const std::string& line : qemu.ignored) tell_user(line);
        return qemu_status(run_on_console(qemu.options, qemu.console), qemu.options);
    };
    return command;
}

}  // namespace smpscope
