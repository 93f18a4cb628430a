#include "emu/explore/command.h"

#include <fcntl.h>

#include "emu/base/file.h"
#include "emu/base/signals.h"
#include "emu/explore/explorer.h"
#include "emu/report/page.h"
#include "emu/report/progress.h"

namespace smpscope {
namespace {

struct ExploreOptions {
    ExplorePlan plan;
    std::string json;
};

void check_plan(const ExploreOptions& options) {
    const RunOptions& run = options.plan.run;
    if (run.uses_bundled_kernel() && run.exec.empty() && run.until.empty())
        throw InputError("explore needs a workload that ends; try --exec 'usertests pipe' --fail-on FAILED");
    if (run.date == "now") throw InputError("--date now would keep a failure from being replayed; give a date");
    if (options.json.empty() || options.json == "-") return;
    // A path that cannot be written shows before the work is done.
    check_outputs({&options.json, 1}, run.input_files());
    FileDescriptor(options.json, O_WRONLY | O_CREAT).close();
}

ExitStatus run_exploration(const ExploreOptions& options) {
    check_plan(options);
    catch_stop_signals();
    Progress progress(plural(options.plan.seeds, "seed"));
    const Exploration result = explore(options.plan, [&](double done) { progress.show(done); });
    progress.erase();

    if (!options.json.empty() && options.json != "-") write_file(options.json, result.to_json().dump());
    print_output(options.json == "-" ? result.to_json().dump() : result.to_text());
    if (!result.groups.empty()) return result.groups.front().first.status;
    return stop_signal() != 0 ? status_after_signal(stop_signal()) : ExitStatus::Done;
}

}  // namespace

Command explore_command() {
    Command command("explore", "Try a run under many seeds, until it fails");
    auto& options = command.keep<ExploreOptions>();
    ExplorePlan& plan = options.plan;
    command.count("--seeds", "how many to try, from --seed or 1 on; default 100", plan.seeds, 1);
    command.flag("--keep-going", "try them all, and group the failures by cause", plan.keep_going);
    command
        .option("--fail-on", "TEXT", "a run fails if the console shows TEXT (repeatable)",
                [&plan](const std::string& text) {
                    if (text.empty() || text.find('\n') != std::string::npos)
                        throw InputError("must be some text within one line");
                    plan.fail_on.push_back(text);
                })
        .repeatable = true;
    command.count("-j,--jobs", "runs at once; default one for each host core", plan.jobs, 1, 4096);
    command.option("--shard", "I/N", "do only the Ith of N parts, counting from 1",
                   [&plan](const std::string& value) { plan.shard = Shard::parse(value); });
    command.option("--json", "FILE", "write the result as JSON; - is standard output", options.json);

    // Runs side by side would overwrite each other's files.
    std::vector<std::string_view> left_out{"trace-level", "trace-filter", "write-disks", "port-log", "no-diagnosis"};
    for (const RunOption& option : run_option_table())
        if (option.type == RunOption::Type::OutputPath) left_out.push_back(option.name);
    const std::size_t own = command.options.size();
    add_run_options(command, plan.run, left_out);
    for (Option& option : std::span(command.options).subspan(own)) option.group = "Options of run";

    command.footer =
        "Examples:\n"
        "  smpscope explore --exec 'usertests pipe' --fail-on FAILED --seeds 200\n"
        "  smpscope explore --kernel my.elf --until 'all tests passed' --check locks --keep-going --shard 1/4\n\n"
        "Exit status: 0 if no seed failed, and otherwise that of the first one that did";
    command.action = [&options] { return run_exploration(options); };
    return command;
}

}  // namespace smpscope
