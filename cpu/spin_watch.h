// What the quick handlers tell the sequencer about a loop that may only be waiting (see parking.cpp).
#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <span>

#include "emu/ground/types.h"

namespace smpscope {

class SpinWatch {
public:
    // A loop that waits has one of these landmarks in it. The first is by far the surer sign.
    static constexpr i32 pause_weight = 64, lock_weight = 8;

    // At a landmark: whether the sequencer wants to look at the core before it.
    bool is_due(i32 weight) {
        if (patience_ <= 0) return has_stopped_ = true;
        patience_ -= weight;
        return false;
    }
    [[nodiscard]] bool has_stopped() const { return has_stopped_; }
    void look_after(i32 weight) {
        patience_ = weight;
        has_stopped_ = false;
    }
    void look_after_this_one() { look_after(1); }

    void begin() {
        is_repeatable_ = true;
        line_count_ = 0;
    }
    // The core did something that the next iteration need not do alike, such as reading the clock or missing in the L1.
    void spoil() { is_repeatable_ = false; }
    // Before a write to a line that is Modified in the L1.
    void note_write(const u8* host, VirtAddr address) {
        if (is_repeatable_) keep_line(host - offset_in_line(address));
    }

    [[nodiscard]] bool is_repeatable() const { return is_repeatable_; }
    [[nodiscard]] bool has_written() const { return line_count_ != 0; }
    [[nodiscard]] bool is_memory_as_it_was() const {
        return std::ranges::all_of(
            written(), [](const Line& line) { return std::memcmp(line.host, line.before.data(), line_size) == 0; });
    }

private:
    struct Line {
        const u8* host;
        std::array<u8, line_size> before;
    };

    [[nodiscard]] std::span<const Line> written() const { return std::span(lines_).first(line_count_); }
    [[gnu::noinline]] void keep_line(const u8* host) {
        if (std::ranges::count(written(), host, &Line::host) != 0) return;
        if (line_count_ == lines_.size()) return spoil();
        Line& line = lines_[line_count_++];
        line.host = host;
        std::memcpy(line.before.data(), host, line_size);
    }

    i32 patience_ = 0;
    bool has_stopped_ = false;
    bool is_repeatable_ = false;
    u8 line_count_ = 0;
    std::array<Line, 12> lines_{};
};

}  // namespace smpscope
