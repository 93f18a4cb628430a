// Notices that every CPU is halted for good, even though timers may go on ticking.
//
// Once all are halted, it waits until everything that is scheduled has happened, and then again for what that
// scheduled. If no instruction has run after a few such rounds, all that is left repeats and wakes nobody.
#pragma once

#include "emu/machine/board.h"

namespace smpscope {

class HangWatch {
public:
    HangWatch(Board& board, const Engine& engine, const InputDevice& input, BoardListener& listener);

    void transfer(auto& archive) { archive(instructions_, quiet_rounds_); }

    bool input_open = false;

private:
    void check();

    Board& board_;
    const Engine& engine_;
    const InputDevice& input_;
    BoardListener& listener_;
    u64 instructions_ = 0;
    unsigned quiet_rounds_ = 0;
    Timer timer_{board_.clock, [this] { check(); }};
};

}  // namespace smpscope
