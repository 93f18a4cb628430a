#include "emu/validate/commands.h"

#include <unistd.h>

#include <cstdio>
#include <filesystem>

#include "emu/base/file.h"
#include "emu/base/text.h"
#include "emu/base/warning.h"
#include "emu/config/machine_file.h"
#include "emu/validate/calibration.h"
#include "emu/validate/costs.h"
#include "emu/validate/findings.h"

namespace smpscope::validate {
namespace {

struct MeasuringOptions {
    bool host = false;
    bool json = false;
    unsigned rounds = 0;  // 0 if not given
    std::string base;
    std::string machine;
    std::string output;
};

constexpr unsigned default_rounds = 25;

void add_host_options(Command& command, MeasuringOptions& options) {
    command.count("--rounds", fmt::format("how often to measure everything; default {}", default_rounds),
                  options.rounds, 3, 10'000);
    command.option("-o,--output", "FILE", "write the calibrated machine here", options.output);
    std::vector<std::string> names;
    for (const BuiltInMachine& machine : built_in_machines()) names.emplace_back(machine.name);
    command.choice("--base", names, "the machine that gives what cannot be measured; default by the host's maker",
                   options.base);
}

// Before the measuring, so that a wrong path does not waste it. An old file stays as it is until there is a new one.
void check_writable(const std::string& path) {
    if (path.empty()) return;
    std::error_code error;
    if (std::filesystem::is_directory(path, error)) throw InputError("{}: is a folder: name a file", path);
    const std::filesystem::path checked = std::filesystem::exists(path, error)
                                              ? std::filesystem::path(path)
                                              : std::filesystem::absolute(path, error).parent_path();
    if (access(checked.c_str(), W_OK) != 0)
        throw InputError("{}: cannot be written: check the folder and its permissions", path);
}

Survey survey_of(Hardware& host, const MeasuringOptions& options) {
    check_writable(options.output);
    fmt::print(stderr, "smpscope: measuring {}, which takes a few seconds if it is idle\n", host.facts().name);
    return {host, options.rounds != 0 ? options.rounds : default_rounds};
}

void print_warnings(const std::vector<std::string>& warnings) {
    for (const std::string& warning : warnings) warn_user(warning);
}

Calibration calibrate_and_save(Survey& survey, const MeasuringOptions& options) {
    Calibration calibration =
        calibrate(survey, options.base.empty() ? nearest_machine(survey.hardware().facts()) : options.base);
    if (!options.output.empty()) write_file(options.output, calibration.machine_file());
    return calibration;
}

HostFindings compare_with_host(const MeasuringOptions& options) {
    const bool calibrates = options.machine.empty();
    if (!calibrates && !(options.output.empty() && options.base.empty()))
        throw InputError("--machine takes the place of calibration, so it cannot go with --output or --base: drop one");
    MachineConfig machine = calibrates ? MachineConfig{} : load_machine(options.machine);
    const auto host = open_host();
    Survey survey = survey_of(*host, options);
    add_programs(survey);
    if (calibrates)
        machine = calibrate_and_save(survey, options).machine;
    else
        survey.take();
    print_warnings(survey.warnings());
    return {host->facts().name, calibrates ? "the calibrated model" : machine.name, compare_programs(survey, machine)};
}

template <class Findings>
ExitStatus present(const Findings& findings, bool json) {
    Page page(PageStyle::of_terminal());
    if (!json) findings.describe(page);
    print_output(json ? findings.json().dump() : page.text());
    return findings.holds() ? ExitStatus::Done : ExitStatus::Failed;
}

Command costs_command() {
    Command command("costs", "Time loads, stores and atomics on a machine, in each state and at each distance");
    auto& options = command.keep<RunOptions>();
    command.option("MACHINE", "", "a built-in machine or a file; default " + options.machine, options.machine);
    command.option("--set", "KEY=VALUE", "change one value (repeatable)", options.set);
    command.action = [&options] {
        Page page(PageStyle::of_terminal());
        describe_costs(options, page);
        print_output(page.text());
        return ExitStatus::Done;
    };
    return command;
}

Command calibrate_command() {
    Command command("calibrate", "Measure this computer, and print it as a machine file");
    auto& options = command.keep<MeasuringOptions>();
    add_host_options(command, options);
    command.footer = "Example:\n  smpscope machine calibrate -o host.toml\n  smpscope run --machine host.toml";
    command.action = [&options] {
        const auto host = open_host();
        Survey survey = survey_of(*host, options);
        const Calibration calibration = calibrate_and_save(survey, options);
        if (options.output.empty()) print_output(calibration.machine_file());
        print_warnings(calibration.warnings);
        return ExitStatus::Done;
    };
    return command;
}

Command validate_command() {
    Command command("validate", "Compare the model with published measurements, or with this computer");
    auto& options = command.keep<MeasuringOptions>();
    command.flag("--json", "print JSON", options.json);
    command.flag("--host", "calibrate, and time other programs both here and on the model", options.host);
    command.option("--machine", "NAME|FILE", "with --host: use this machine instead of calibrating", options.machine);
    add_host_options(command, options);
    command.footer = "The exit status is 1 if anything is outside its limit.";
    command.action = [&options] {
        if (options.host) return present(compare_with_host(options), options.json);
        if (options.rounds != 0 || !(options.machine + options.base + options.output).empty())
            throw InputError(
                "--machine, --rounds, --output and --base are for the comparison with this computer: add --host");
        return present(PublishedFindings{}, options.json);
    };
    return command;
}

}  // namespace
}  // namespace smpscope::validate

namespace smpscope {

Command with_measuring_commands(Command machine) {
    using namespace validate;
    machine.summary = "List, show, calibrate and validate the machines that a guest can run on";
    machine.subcommands.insert(machine.subcommands.end(), {costs_command(), calibrate_command(), validate_command()});
    return machine;
}

}  // namespace smpscope
