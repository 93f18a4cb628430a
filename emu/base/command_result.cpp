#include "emu/base/command_result.h"

#include <fmt/core.h>

#include <array>

#include "emu/base/json.h"

namespace smpscope {

std::string CommandResult::complaint() const {
    const char* subject = command.find_first_of(";|&") == std::string::npos ? "the command" : "a command in";
    if (failure == Failure::NotFound)
        return fmt::format("{} `{}` was not found, or could not be started", subject, command);
    if (failure == Failure::Killed) return fmt::format("{} `{}` crashed or was killed", subject, command);
    return fmt::format("{} `{}` ended with status {}", subject, command, failing_status);
}

std::string_view word_for(CommandResult::Failure failure) {
    constexpr std::array<std::string_view, 4> words{"none", "status", "killed", "not-found"};
    return words[static_cast<std::size_t>(failure)];
}

Json command_json(const CommandResult& result) {
    return Json::object({{"command", result.command},
                         {"status", result.status ? Json(*result.status) : Json()},
                         {"failure", result.has_failed() ? Json(word_for(result.failure)) : Json()}});
}

}  // namespace smpscope
