#include "emu/command/command.h"

#include <algorithm>

#include "emu/base/text.h"

namespace smpscope {

Command::Command(std::string command_name, std::string one_line)
    : name(std::move(command_name)), summary(std::move(one_line)) {}

Option& Command::option(std::string names, std::string value_name, std::string help, OptionSetter set) {
    return options.emplace_back(Option{std::move(names), std::move(value_name), std::move(help), std::move(set)});
}

Option& Command::option(std::string names, std::string value_name, std::string help, std::string& target) {
    return option(std::move(names), std::move(value_name), std::move(help),
                  [&target](const std::string& text) { target = text; });
}

Option& Command::option(std::string names, std::string value_name, std::string help, std::vector<std::string>& target) {
    Option& added = option(std::move(names), std::move(value_name), std::move(help),
                           [&target](const std::string& text) { target.push_back(text); });
    added.repeatable = true;
    return added;
}

Option& Command::flag(std::string names, std::string help, bool& target) {
    return option(std::move(names), "", std::move(help),
                  [&target](const std::string& text) { target = parse_bool(text); });
}

Option& Command::choice(std::string names, std::vector<std::string> choices, std::string help, std::string& target) {
    std::string value_name = join(choices, "|");
    return option(std::move(names), std::move(value_name), std::move(help),
                  [&target, choices = std::move(choices)](const std::string& text) {
                      if (std::ranges::find(choices, text) == choices.end())
                          throw InputError("{}", suggest(text, choices));
                      target = text;
                  });
}

}  // namespace smpscope
