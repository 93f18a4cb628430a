// A subcommand as plain data. Each folder describes its own, and emu/cli/ alone parses the command line.
//
//     Command diff_command() {
//         Command command("diff", "Compare two traces");
//         auto& options = command.keep<DiffOptions>();
//         command.option("A", "", "the earlier trace", options.before).required = true;
//         command.flag("--json", "print JSON", options.json);
//         command.action = [&options] { return diff(options); };
//         return command;
//     }
#pragma once

#include <concepts>
#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "emu/base/error.h"
#include "emu/base/numbers.h"

namespace smpscope {

// Takes one value as it was typed. An InputError from it gets the option and the value put in front.
using OptionSetter = std::function<void(const std::string&)>;

struct Option {
    std::string names;       // "--cpus" or "-o,--output"; a name with no dash is a positional argument
    std::string value_name;  // "N"; empty for a flag or a positional argument
    std::string help;
    OptionSetter set;
    bool repeatable = false;  // otherwise the last one counts
    bool required = false;
    std::string group = "Options";  // its heading in the help

    [[nodiscard]] bool is_positional() const { return !names.starts_with('-'); }
    // "--output" of "-o,--output".
    [[nodiscard]] std::string long_name() const { return names.substr(names.rfind(',') + 1); }
};

struct Command {
    Command(std::string command_name, std::string one_line);

    std::string name;
    std::string summary;
    std::string footer;  // examples, at the end of the help
    std::vector<Option> options;
    std::vector<Command> subcommands;
    // Without one, a subcommand is required.
    std::function<ExitStatus()> action;
    // Instead of the above, for a command with a syntax of its own: gets every word after its name.
    std::function<ExitStatus(const std::vector<std::string>&)> raw_action;

    // An object that lives as long as the command and its copies, for the options to fill and the action to read.
    template <class T>
    T& keep() {
        return *static_cast<T*>(kept_.emplace_back(std::make_shared<T>()).get());
    }

    // The result is valid until the next option is added.
    Option& option(std::string names, std::string value_name, std::string help, OptionSetter set);
    Option& option(std::string names, std::string value_name, std::string help, std::string& target);
    Option& option(std::string names, std::string value_name, std::string help, std::vector<std::string>& target);
    Option& flag(std::string names, std::string help, bool& target);
    Option& choice(std::string names, std::vector<std::string> choices, std::string help, std::string& target);
    template <std::unsigned_integral T>
    Option& count(std::string names, std::string help, T& target, u64 min = 0,
                  u64 max = std::numeric_limits<T>::max()) {
        return option(std::move(names), "N", std::move(help), [&target, min, max](const std::string& text) {
            target = static_cast<T>(parse_count(text, min, max));
        });
    }

private:
    std::vector<std::shared_ptr<void>> kept_;
};

}  // namespace smpscope
