// Standard input: a terminal that passes on each key as it is pressed, or else a pipe or a file.
#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <utility>

namespace smpscope {

class StandardInput {
public:
    // A terminal gets its settings back on every exit. Unless `passes_ctrl_c`, that key still interrupts the program.
    explicit StandardInput(bool passes_ctrl_c);
    StandardInput(const StandardInput&) = delete;
    StandardInput& operator=(const StandardInput&) = delete;
    ~StandardInput();

    [[nodiscard]] bool is_terminal() const { return is_terminal_; }
    [[nodiscard]] bool is_open() const { return is_open_; }

    // What has come, or comes within the wait. A signal cuts the wait short.
    std::string read(std::chrono::milliseconds wait);

private:
    bool is_terminal_ = false;
    bool is_open_ = true;
};

// Takes a guest's requests for the cursor's position out of its output. The terminal would answer them, and when the
// run reads no input the answer would end up at the user's own prompt.
class CursorQueryFilter {
public:
    explicit CursorQueryFilter(std::function<void(char)> next) : next_(std::move(next)) {}
    void operator()(char character);

private:
    std::function<void(char)> next_;
    std::size_t held_ = 0;  // the first characters of a request
};

}  // namespace smpscope
