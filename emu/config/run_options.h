// Everything that decides a run, and the one table through which it is set by name and printed as a command.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "emu/command/command.h"
#include "emu/ground/types.h"

namespace smpscope {

// An empty path means that the option was not given.
struct RunOptions {
    u64 cpus = 4;
    u64 sockets = 0;  // 0 fills the machine's sockets one by one
    u64 memory = u64{256} << 20;
    std::string machine = "haswell-ep";
    std::vector<std::string> set;  // "l2.latency=14"
    u64 seed = 0;
    bool lockstep = false;

    std::string kernel;
    std::string append;
    std::vector<std::string> initrd;  // a path, then any arguments of the module
    std::vector<std::string> disks;   // by IDE position; "none" leaves one empty
    bool write_disks = false;
    std::string bios;
    std::vector<std::string> add;
    std::string date;  // of the CMOS clock at cycle 0
    bool reboot = false;
    bool bios_console = false;
    u64 exit_port = 0xf4;  // 0 for none
    bool test_device = false;

    std::vector<std::string> exec;
    std::string prompt = "$ ";
    std::string until;
    u64 max_cycles = never;
    bool keyboard = false;
    std::string replay_input;

    std::vector<std::string> checks;  // "locks,races"
    std::vector<std::string> suppressions;
    bool no_diagnosis = false;

    std::string trace;
    std::string trace_level = "coherence";
    std::vector<std::string> trace_filters;  // "lock=kmem"
    std::vector<std::string> symbols;
    u64 kernel_offset = 0;
    std::string lock_profile;
    bool no_lock_markers = false;
    bool no_discovery = false;
    std::string stats;
    std::string screen;
    std::string save;
    std::string restore;
    std::vector<std::string> port_logs;  // "0xe9=debug.txt"

    bool strict = false;
    std::string region;  // a function

    [[nodiscard]] bool uses_bundled_kernel() const { return kernel.empty() && bios.empty() && disks.empty(); }

    // Sets the option with this name ("max-cycles"), or adds to it if it is a list. An InputError gives the cause.
    void assign(std::string_view name, const std::string& value);

    // The options that differ from the defaults, as words of a command line and as "smpscope run ..." for a shell.
    [[nodiscard]] std::vector<std::string> arguments() const;
    [[nodiscard]] std::string command_line() const;

    [[nodiscard]] std::vector<std::string> input_files() const;
    [[nodiscard]] std::vector<std::string> output_files() const;

    bool operator==(const RunOptions&) const = default;
};

// The file of an --initrd value, which may go on with the module's arguments.
std::string module_path(const std::string& initrd);

struct RunOption {
    template <class T>
    using Member = T RunOptions::*;
    enum class Type : u8 { Plain, Size, Port, Choice, InputPath, OutputPath };

    std::string_view name;  // without dashes
    std::string_view value_name;
    std::variant<Member<u64>, Member<bool>, Member<std::string>, Member<std::vector<std::string>>> member;
    std::string_view help;
    Type type = Type::Plain;  // a Choice is one of the words of value_name
    u64 min = 0;
    u64 max = ~u64{0};

    [[nodiscard]] bool is_flag() const { return std::holds_alternative<Member<bool>>(member); }
    [[nodiscard]] bool is_list() const { return std::holds_alternative<Member<std::vector<std::string>>>(member); }
    // The option's values in `options`, spelt as assign() takes them.
    [[nodiscard]] std::vector<std::string> values(const RunOptions& options) const;
};

std::span<const RunOption> run_option_table();
std::vector<std::string> run_option_names();
const RunOption* find_run_option(std::string_view name);

// Gives a command every option of `run`, but for those named in `except`.
void add_run_options(Command& command, RunOptions& options, const std::vector<std::string_view>& except = {});

}  // namespace smpscope
