// How the program ends, and the one exception that stands for a mistake in what the user gave it.
#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <utility>

namespace smpscope {

enum class ExitStatus : int {
    Done = 0,
    Failed = 1,    // a test, a budget or a checker failed, or the guest reported failure
    BadInput = 2,  // bad usage, bad input, or output that could not be written
    Crashed = 3,   // panic, triple fault, or a feature that is not emulated
    Hung = 4,      // hang, deadlock or cycle limit
};

// What a shell reports for a program that a signal ended.
constexpr ExitStatus status_after_signal(int number) { return ExitStatus{128 + number}; }

// One line that names the file, the place, the cause and the remedy. It ends the program with ExitStatus::BadInput.
class InputError : public std::runtime_error {
public:
    template <class... Args>
    explicit InputError(fmt::format_string<Args...> format, Args&&... args)
        : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

// Runs `action`, and puts `place` and a colon before the message of an InputError that it throws.
template <class Action>
decltype(auto) at_place(std::string_view place, Action action) {
    try {
        return action();
    } catch (const InputError& error) {
        throw InputError("{}: {}", place, error.what());
    }
}

}  // namespace smpscope
