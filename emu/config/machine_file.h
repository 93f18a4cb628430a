// Machine files: the built-in ones and the user's, and where the CPUs of a run sit on one.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "emu/config/machine_config.h"
#include "emu/config/run_options.h"

namespace smpscope {

struct BuiltInMachine {
    std::string_view name;
    std::string_view text;
};
std::span<const BuiltInMachine> built_in_machines();
const BuiltInMachine* find_built_in_machine(std::string_view name);

// Gives the text to use for a built-in machine. A snapshot has the text that it was saved with.
using BuiltInText = std::function<std::string_view(const BuiltInMachine&)>;

// A built-in machine or a file, changed by settings such as "l2.latency=14", with every limit checked.
MachineConfig load_machine(const std::string& name_or_path, std::span<const std::string> settings = {},
                           const BuiltInText& text_of = &BuiltInMachine::text);

// A whole machine file that loads as `machine`.
std::string to_toml(MachineConfig machine);

Topology topology_of(const RunOptions& options, const MachineConfig& machine);

}  // namespace smpscope
