// The guest's console as lines of plain text, each with the cycle at which it began.
#pragma once

#include <deque>
#include <string>

#include "emu/trace/events.h"

namespace smpscope::view {

class Transcript {
public:
    static constexpr std::size_t columns = 110;
    static constexpr std::size_t most_rows = 20000;

    struct Row {
        Cycle cycle = 0;
        std::string text;
    };

    // Acts on newline, return, tab and backspace, and drops other controls and escape sequences.
    void add(const ConsoleEvent& event);
    [[nodiscard]] const std::deque<Row>& rows() const { return rows_; }

private:
    enum class Escape : u8 { None, Started, Parameters };

    void start_row(Cycle cycle);
    void put(Cycle cycle, char character);

    std::deque<Row> rows_;
    std::size_t column_ = 0;
    Escape escape_ = Escape::None;
};

}  // namespace smpscope::view
