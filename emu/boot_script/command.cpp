#include "emu/boot_script/command.h"

#include <algorithm>
#include <atomic>
#include <filesystem>
#include <future>
#include <list>
#include <set>
#include <thread>

#include "emu/base/file.h"
#include "emu/base/parallel.h"
#include "emu/base/signals.h"
#include "emu/base/text.h"
#include "emu/boot_script/golden.h"
#include "emu/boot_script/results.h"

namespace smpscope {
namespace boot_script {
namespace {

struct TestOptions {
    std::vector<std::string> paths;
    std::vector<Axis> overrides;  // with one setting each
    std::string junit;
    Shard shard;
    u64 jobs = 0;
    bool update = false;
    bool list = false;
    bool verbose = false;
};

// Sorted, so that every host numbers the cases alike and shards fit together.
std::vector<std::string> scripts_in(const std::string& path) {
    namespace fs = std::filesystem;
    std::error_code error;
    if (!fs::is_directory(path, error)) return {path};
    std::vector<std::string> files;
    for (fs::recursive_directory_iterator entry(path, error), end; !error && entry != end; entry.increment(error)) {
        if (entry->path().filename().string().starts_with('.')) {
            entry.disable_recursion_pending();
        } else if (std::error_code ignored;
                   lower_case(entry->path().extension().string()) == ".toml" && !entry->is_directory(ignored)) {
            files.push_back(entry->path());
        }
    }
    if (error) throw InputError("{}: {}", path, error.message());
    if (files.empty()) throw InputError("{}: the folder has no script: their names end in .toml", path);
    std::ranges::sort(files);
    return files;
}

std::string as_arguments(const std::vector<Axis>& overrides) {
    std::string words;
    for (const Axis& axis : overrides)
        for (const std::string& value : axis.settings.front())
            words += fmt::format(" --{}{}{}", axis.name, find_run_option(axis.name)->is_flag() ? '=' : ' ',
                                 shell_quote(value));
    return words;
}

// Cases run side by side, so no two may write one file.
void check_files(const TestOptions& options, const std::vector<Case>& cases) {
    std::set<std::string> inputs, goldens;
    std::vector<std::string> outputs{options.junit};
    for (const Case& test : cases) {
        inputs.insert(test.script->path);
        if (!test.golden.empty()) (options.update ? goldens : inputs).insert(test.golden);
        std::vector<std::string> written = test.options.output_files();
        for (const std::string& path : test.options.input_files()) {
            const bool is_written =
                test.options.write_disks && path != "none" && std::ranges::count(test.options.disks, path) != 0;
            is_written ? written.push_back(path) : void(inputs.insert(path));
        }
        for (const std::string& path : written) {
            if (std::ranges::count(outputs, path) != 0)
                throw InputError("{}: more than one case would write it: choose one case with --shard", path);
            outputs.push_back(path);
        }
    }
    check_outputs(outputs, {});
    outputs.insert(outputs.end(), goldens.begin(), goldens.end());
    check_no_clash(outputs, std::vector(inputs.begin(), inputs.end()));
}

// Verdicts are shown in the order of the cases, however the threads get on.
std::vector<Verdict> run_cases(const TestOptions& options, const std::vector<Case>& cases) {
    std::vector<std::packaged_task<Verdict()>> tasks;
    std::vector<std::future<Verdict>> results;
    results.reserve(cases.size());
    for (const Case& test : cases)
        results.push_back(tasks.emplace_back([&test] { return run_case(test); }).get_future());
    std::atomic<std::size_t> next = 0;
    std::vector<std::jthread> workers(std::min<u64>(options.jobs != 0 ? options.jobs : usable_cores(), cases.size()));
    for (std::jthread& worker : workers) {
        worker = std::jthread([&](const std::stop_token& token) {
            for (std::size_t taken = next++; taken < tasks.size() && !token.stop_requested(); taken = next++)
                tasks[taken]();
        });
    }

    GoldenFiles goldens(options.update);
    std::vector<Verdict> verdicts;
    for (std::size_t index = 0; index < cases.size(); ++index) {
        Verdict& verdict = verdicts.emplace_back(results[index].get());
        goldens.judge(cases[index], verdict);
        print_output(verdict_text(cases[index], verdict, options.verbose));
        shorten_transcript(verdict);
    }
    return verdicts;
}

ExitStatus run_tests(const TestOptions& options) {
    std::list<Script> scripts;
    std::vector<Case> cases;
    u64 index = 0;
    for (const std::string& path : options.paths) {
        for (const std::string& file : scripts_in(path)) {
            Script& script = scripts.emplace_back(Script::read(file));
            for (const Axis& axis : options.overrides) script.override_with(axis);
            for (Case& test : cases_of(script, as_arguments(options.overrides)))
                if (options.shard.has(index++)) cases.push_back(std::move(test));
        }
    }
    if (options.list) {
        for (const Case& test : cases) print_output(printable(test.script->path + ": " + test.title()) + '\n');
        return ExitStatus::Done;
    }

    check_files(options, cases);
    std::optional<OutputFile> junit;
    if (!options.junit.empty()) junit.emplace(options.junit);
    catch_stop_signals();
    const std::vector<Verdict> verdicts = run_cases(options, cases);
    if (junit) {
        junit->write(junit_xml(cases, verdicts));
        junit->close();
    }
    print_output(summary_text(verdicts));

    const auto has = [&](Verdict::Kind kind) { return std::ranges::count(verdicts, kind, &Verdict::kind) != 0; };
    if (stop_signal() != 0) return status_after_signal(stop_signal());
    return has(Verdict::Kind::Error)    ? ExitStatus::BadInput
           : has(Verdict::Kind::Failed) ? ExitStatus::Failed
                                        : ExitStatus::Done;
}

void add_overrides(Command& command, std::vector<Axis>& overrides) {
    for (const RunOption& option : run_option_table()) {
        const auto set = [&overrides, &option](const std::string& value) {
            RunOptions().assign(option.name, value);
            auto axis = std::ranges::find(overrides, option.name, &Axis::name);
            if (axis == overrides.end()) axis = overrides.insert(axis, {std::string(option.name), {{}}});
            if (!option.is_list()) axis->settings.front().clear();
            axis->settings.front().push_back(value);
        };
        Option& added = command.option(fmt::format("--{}", option.name), std::string(option.value_name),
                                       std::string(option.help), set);
        added.repeatable = option.is_list();
        added.group = "Options of run, which replace those of the scripts";
    }
}

}  // namespace
}  // namespace boot_script

Command test_command() {
    Command command("test", "Run boot scripts: send and expect, golden transcripts and budgets");
    auto& options = command.keep<boot_script::TestOptions>();
    command.option("SCRIPTS", "", "scripts, or folders of *.toml", options.paths).required = true;
    command.option("--junit", "FILE", "write the results as JUnit XML", options.junit);
    command.flag("--update", "write the golden transcripts of the cases that otherwise pass", options.update);
    command.count("-j,--jobs", "cases at once; default one for each host core", options.jobs, 1, 4096);
    command.option("--shard", "I/N", "do only the Ith of N parts, counting from 1",
                   [&options](const std::string& value) { options.shard = Shard::parse(value); });
    command.flag("--list", "check the scripts and list their cases, but run nothing", options.list);
    command.flag("-v,--verbose", "show each case's console and the figures of its budgets", options.verbose);
    boot_script::add_overrides(command, options.overrides);
    command.footer =
        "A script:\n"
        "  cpus = [1, 2, 8]\n"
        "  [[step]]\n"
        "  send = \"echo hello | wc\"\n"
        "  expect = \"1 1 6\"\n\n"
        "Exit status: 0 all passed, 1 a case failed, 2 a script is wrong or a case could not run";
    command.action = [&options] { return boot_script::run_tests(options); };
    return command;
}

}  // namespace smpscope
