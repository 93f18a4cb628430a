#include "emu/config/run_options.h"

#include <algorithm>
#include <array>
#include <filesystem>

#include "emu/base/text.h"

namespace smpscope {
namespace {

using enum RunOption::Type;
using O = RunOptions;
constexpr u64 mebibyte = 1 << 20;

constexpr auto option_table = std::to_array<RunOption>({
    {"cpus", "N", &O::cpus, "1 to 64; default 4", Plain, 1, max_cpus},
    {"sockets", "N", &O::sockets, "split the CPUs and RAM evenly over N sockets", Plain, 1, max_cpus},
    {"memory", "SIZE", &O::memory, "2M to 3G; default 256M", Size, 2 * mebibyte, 3072 * mebibyte},
    {"machine", "NAME|FILE", &O::machine, "caches and latencies; default haswell-ep", InputPath},
    {"set", "KEY=VALUE", &O::set, "change one value of the machine (repeatable)"},
    {"seed", "N", &O::seed, "perturb the timing; 0, the default, does not"},
    {"lockstep", "", &O::lockstep, "advance the cores cycle by cycle: slower, same result"},

    {"kernel", "FILE", &O::kernel, "a Multiboot or Linux kernel instead of the bundled one", InputPath},
    {"append", "TEXT", &O::append, "the kernel's command line"},
    {"initrd", "FILE", &O::initrd, "an initramfs or a Multiboot module (repeatable)", InputPath},
    {"disk", "FILE", &O::disks, "a raw IDE disk image, or none (repeatable)", InputPath},
    {"write-disks", "", &O::write_disks, "let the guest change the disk images"},
    {"bios", "FILE", &O::bios, "firmware; default SeaBIOS when booting a disk", InputPath},
    {"add", "FILE", &O::add, "put a file on the bundled disk (repeatable)", InputPath},
    {"date", "DATE", &O::date, "start the clock at 2024-05-01T12:00:00, say, or now"},
    {"reboot", "", &O::reboot, "restart when the guest resets the machine"},
    {"bios-console", "", &O::bios_console, "have SeaBIOS show its text screen on the serial console"},
    {"exit-port", "PORT", &O::exit_port, "where a write ends the run; default 0xf4, 0 for none", Port, 0, 0xffff},
    {"test-device", "", &O::test_device, "add the test device that kvm-unit-tests use"},

    {"exec", "COMMAND", &O::exec, "type at the prompt; stop after the last (repeatable)"},
    {"strict", "", &O::strict, "exit with status 1 if a command fails, is not found or is killed"},
    {"prompt", "TEXT", &O::prompt, "the prompt to wait for; default '$ '"},
    {"until", "TEXT", &O::until, "stop when the console shows TEXT"},
    {"max-cycles", "N", &O::max_cycles, "give up at this cycle", Plain, 1},
    {"keyboard", "", &O::keyboard, "type on the PS/2 keyboard instead of the serial port"},
    {"replay-input", "FILE", &O::replay_input, "type what --record-input saved, at the same cycles", InputPath},

    {"check", "locks,races", &O::checks, "look for misused locks, data races or both"},
    {"suppressions", "FILE", &O::suppressions, "findings of --check to leave out (repeatable)", InputPath},
    {"no-diagnosis", "", &O::no_diagnosis, "neither look for deadlocks and hangs nor explain a bad ending"},

    {"trace", "FILE", &O::trace, "record a trace for report, view and export", OutputPath},
    {"trace-level", "coherence|all", &O::trace_level, "all records private cache hits too", Choice},
    {"trace-filter", "KEY=VALUE", &O::trace_filters, "record less: from, to, cpu, symbol, address, lock (repeatable)"},
    {"region", "FUNCTION", &O::region, "measure from the function's first entry to its last return"},
    {"symbols", "FILE", &O::symbols, "an ELF file with the guest's symbols (repeatable)", InputPath},
    {"kernel-offset", "N", &O::kernel_offset, "how far the kernel runs from the addresses that it was linked for"},
    {"lock-profile", "NAME|FILE", &O::lock_profile, "the lock functions of a kernel without markers", InputPath},
    {"no-lock-markers", "", &O::no_lock_markers, "ignore the guest's lock markers, and discover its spinlocks"},
    {"no-discovery", "", &O::no_discovery, "do not look for spinlocks that have no markers or profile"},
    {"stats", "FILE", &O::stats, "write the counts and the digest as JSON", OutputPath},
    {"save", "FILE", &O::save, "write a snapshot of the machine when the run ends", OutputPath},
    {"restore", "FILE", &O::restore, "go on from a snapshot of the same machine and guest", InputPath},
    {"screen", "FILE", &O::screen, "write the VGA text screen at the end", OutputPath},
    {"port-log", "PORT=FILE", &O::port_logs, "save the bytes written to an I/O port (repeatable)"},
});

std::string spell_number(u64 number, RunOption::Type type) {
    if (type == Size) return format_size(number);
    return type == Port ? fmt::format("{:#x}", number) : std::to_string(number);
}

// A bare number is megabytes, as on QEMU, unless it is so large that it can only be bytes.
u64 parse_memory(const std::string& text, u64 min, u64 max) {
    const bool is_bytes = parse_size(text) >= min;
    const u64 bytes = parse_size(text, min, max, is_bytes ? 1 : mebibyte);
    if (bytes % page_size != 0) throw InputError("must be a multiple of 4K");
    return bytes;
}

std::vector<std::string> paths_of_type(const RunOptions& options, RunOption::Type type) {
    std::vector<std::string> paths;
    for (const RunOption& option : option_table) {
        if (option.type != type) continue;
        for (std::string& path : option.values(options))
            if (!path.empty()) paths.push_back(std::move(path));
    }
    return paths;
}

}  // namespace

std::string module_path(const std::string& initrd) {
    // The path may hold spaces itself, so the longest start that names a file is taken.
    std::error_code error;
    for (std::size_t end = initrd.size(); end != 0 && end != std::string::npos; end = initrd.rfind(' ', end - 1))
        if (std::filesystem::exists(initrd.substr(0, end), error)) return initrd.substr(0, end);
    return initrd;
}

std::span<const RunOption> run_option_table() { return option_table; }

std::vector<std::string> run_option_names() {
    std::vector<std::string> names;
    names.reserve(option_table.size());
    for (const RunOption& option : option_table) names.emplace_back(option.name);
    return names;
}

const RunOption* find_run_option(std::string_view name) {
    const auto* found = std::ranges::find(option_table, name, &RunOption::name);
    return found == option_table.end() ? nullptr : found;
}

std::vector<std::string> RunOption::values(const RunOptions& options) const {
    if (const auto* number = std::get_if<Member<u64>>(&member)) return {spell_number(options.**number, type)};
    if (const auto* flag = std::get_if<Member<bool>>(&member)) return {options.**flag ? "true" : "false"};
    if (const auto* text = std::get_if<Member<std::string>>(&member)) return {options.**text};
    return options.*std::get<Member<std::vector<std::string>>>(member);
}

void RunOptions::assign(std::string_view name, const std::string& value) {
    const RunOption* option = find_run_option(name);
    if (!option) throw InputError("unknown option {}: {}", name, suggest(name, run_option_names()));
    if ((option->type == InputPath || option->type == OutputPath) && value.empty())
        throw InputError("the name is empty");
    if (option->type == OutputPath && value == "-")
        throw InputError("standard output is the guest's console: give a file, or /dev/stderr");
    if (option->type == Choice) {
        const std::vector<std::string> choices = split(option->value_name, '|');
        if (std::ranges::find(choices, value) == choices.end()) throw InputError("{}", suggest(value, choices));
    }

    if (const auto* number = std::get_if<RunOption::Member<u64>>(&option->member)) {
        this->** number = option->type == Size ? parse_memory(value, option->min, option->max)
                                               : parse_count(value, option->min, option->max);
    } else if (const auto* flag = std::get_if<RunOption::Member<bool>>(&option->member)) {
        this->** flag = parse_bool(value);
    } else if (const auto* text = std::get_if<RunOption::Member<std::string>>(&option->member)) {
        this->** text = value;
    } else {
        (this->*std::get<RunOption::Member<std::vector<std::string>>>(option->member)).push_back(value);
    }
}

std::vector<std::string> RunOptions::arguments() const {
    const RunOptions defaults;
    std::vector<std::string> words;
    for (const RunOption& option : option_table) {
        if (option.values(*this) == option.values(defaults)) continue;
        for (const std::string& value : option.values(*this)) {
            words.push_back(fmt::format("--{}", option.name));
            if (!option.is_flag()) words.push_back(value);
        }
    }
    return words;
}

std::string RunOptions::command_line() const {
    std::string line = "smpscope run";
    for (const std::string& word : arguments()) line += ' ' + shell_quote(word);
    return line;
}

std::vector<std::string> RunOptions::input_files() const {
    std::vector<std::string> paths = paths_of_type(*this, InputPath);
    for (const std::string& module : initrd) paths.push_back(module_path(module));
    return paths;
}

std::vector<std::string> RunOptions::output_files() const {
    std::vector<std::string> paths = paths_of_type(*this, OutputPath);
    for (const std::string& log : port_logs) paths.push_back(log.substr(log.find('=') + 1));
    return paths;
}

void add_run_options(Command& command, RunOptions& options, const std::vector<std::string_view>& except) {
    for (const RunOption& option : option_table) {
        if (std::ranges::find(except, option.name) != except.end()) continue;
        const auto assign = [&options, &option](const std::string& value) { options.assign(option.name, value); };
        Option& added = command.option(fmt::format("--{}", option.name), std::string(option.value_name),
                                       std::string(option.help), assign);
        added.repeatable = option.is_list();
    }
}

}  // namespace smpscope
