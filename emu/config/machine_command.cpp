#include "emu/config/machine_command.h"

#include "emu/base/file.h"
#include "emu/config/machine_file.h"

namespace smpscope {
namespace {

Command list_machines_command() {
    Command command("list", "List the built-in machines");
    command.action = [] {
        for (const BuiltInMachine& machine : built_in_machines())
            print_output(fmt::format("{:<14}{}\n", machine.name, load_machine(std::string(machine.name)).description));
        return ExitStatus::Done;
    };
    return command;
}

Command show_machine_command() {
    Command command("show", "Print a machine as a file that you can edit");
    auto& options = command.keep<RunOptions>();
    command.option("MACHINE", "", "a built-in machine or a file; default " + options.machine, options.machine);
    command.option("--set", "KEY=VALUE", "change one value (repeatable)", options.set);
    command.action = [&options] {
        // A built-in machine's own text has the source of each number.
        const BuiltInMachine* unchanged = options.set.empty() ? find_built_in_machine(options.machine) : nullptr;
        print_output(unchanged ? std::string(unchanged->text) : to_toml(load_machine(options.machine, options.set)));
        return ExitStatus::Done;
    };
    return command;
}

}  // namespace

Command machine_command() {
    Command command("machine", "List and show the machines that a guest can run on");
    command.subcommands = {list_machines_command(), show_machine_command()};
    return command;
}

}  // namespace smpscope
