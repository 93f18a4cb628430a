// How a command that was typed to the guest has ended, as far as the guest's shell has said.
#pragma once

#include <optional>
#include <string>

#include "emu/ground/types.h"

namespace smpscope {

struct CommandResult {
    // A line may run several programs. This is the worst that happened to one of them, least bad first.
    enum class Failure : u8 { None, Status, Killed, NotFound };

    std::string command;
    std::optional<u8> status{};  // of the whole line; nothing until the shell has given it
    Failure failure = Failure::None;
    u8 failing_status = 0;  // for Failure::Status

    [[nodiscard]] bool has_failed() const { return failure != Failure::None; }
    // Whether a program was not run to its end, so that what was measured means little.
    [[nodiscard]] bool has_broken_off() const { return failure >= Failure::Killed; }
    // "the command `lockbnech tas` was not found". Only for one that has failed.
    [[nodiscard]] std::string complaint() const;

    bool operator==(const CommandResult&) const = default;
};

// "none", "status", "killed" or "not-found".
[[nodiscard]] std::string_view word_for(CommandResult::Failure failure);

class Json;
// "command", "status" and "failure". The last two are null if the shell has not told, or nothing has failed.
[[nodiscard]] Json command_json(const CommandResult& result);

}  // namespace smpscope
