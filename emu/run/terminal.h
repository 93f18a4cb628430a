// Standard input: a terminal that passes on each key as it is pressed, or else a pipe or a file.
#pragma once

#include <chrono>
#include <string>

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

}  // namespace smpscope
