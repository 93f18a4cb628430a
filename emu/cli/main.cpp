// The program: its list of commands.
#include "emu/boot_script/command.h"
#include "emu/cli/command_line.h"
#include "emu/cli/completion.h"
#include "emu/cli/man_page.h"
#include "emu/config/machine_command.h"
#include "emu/explore/command.h"
#include "emu/export/command.h"
#include "emu/guest_tools/command.h"
#include "emu/report/commands.h"
#include "emu/run/run_command.h"
#include "emu/sweep/command.h"
#include "emu/validate/commands.h"
#include "emu/view/app/command.h"

int main(int argc, char** argv) {
    using namespace smpscope;
    Command program("smpscope", "A multicore x86 machine that prices every memory access");
    program.subcommands = {
        // clang-format off: one command a line, in the order of the help
        run_command(open_live_view),
        report_command(),
        view_command(),
        diff_command(),
        export_command(),
        sweep_command(),
        test_command(),
        explore_command(),
        guest_command(),
        with_measuring_commands(machine_command()),
        qemu_command(),
        manual_command(program),
        completion_command(program),
        // clang-format on
    };
    program.footer =
        "Start with:\n"
        "  smpscope run --cpus 8 --exec 'lockbench ticket' --trace t.trace\n"
        "  smpscope report t.trace";
    return static_cast<int>(run_program(program, {argv + 1, argv + argc}));
}
