// Where the user is in a recording: the chosen line or lock, the cursor, the stretch of time on show, and playback.
#pragma once

#include <memory>
#include <utility>

#include "emu/view/model/story.h"

namespace smpscope::view {

// In cycles, with fractions so that dragging is smooth at any zoom.
struct TimeWindow {
    double begin = 0;
    double length = 1;

    [[nodiscard]] double end() const { return begin + length; }
};

class Player {
public:
    // The machine's picture of one moment.
    struct Moment {
        Story story;
        LineStats line;              // its fields and their users, near the cursor
        std::optional<Event> event;  // the line's latest
    };

    explicit Player(const Recording& recording) : recording_(recording) { show_whole_run(); }

    // Each of these goes to the subject's busiest moment, unless the player is following a running machine.
    void choose_hottest();
    void choose_line(LineAddr line);
    void choose_line(const LineStats& line);
    void choose_lock(const LockStats& lock);
    // From a lock to its cache line, or from a line to a lock in it. The cursor stays.
    void swap_lock_and_line();

    void go_to_busiest();
    void go_to_step(std::size_t step);
    // Moves by so many steps, and keeps the cursor on show.
    void step(i64 count);
    void seek(Cycle cycle);

    // A factor below 1 zooms in. The cycle `pivot` keeps its place.
    void zoom(double factor, double pivot);
    void show(TimeWindow window);
    void show_whole_run();

    void toggle_playing();
    void change_speed(int notches);
    // Lets so many seconds of the host's time pass.
    void advance(double seconds);

    // For a running machine. While the player follows, the cursor stays on the newest event.
    void set_live(bool live) { following_ = live_ = live; }
    void follow();
    void catch_up();
    // After the recording has forgotten events.
    void rebuild();

    [[nodiscard]] const Recording& recording() const { return recording_; }
    // The lock's if one is chosen, or else the line's. All three are null if the recording has nothing to show.
    [[nodiscard]] const History* history() const;
    [[nodiscard]] const LineHistory* line() const { return line_.get(); }
    [[nodiscard]] const LockHistory* lock() const { return lock_.get(); }
    // The subject's entry in the rankings, if it has one.
    [[nodiscard]] const LineStats* ranked_line() const;
    [[nodiscard]] const LockStats* ranked_lock() const;
    [[nodiscard]] const LockStats* lock_in_line() const;

    [[nodiscard]] Cycle cursor() const { return cursor_; }
    // The last step at or before the cursor.
    [[nodiscard]] std::optional<std::size_t> current_step() const { return step_; }
    [[nodiscard]] const Moment& moment() const { return moment_; }
    [[nodiscard]] TimeWindow window() const { return window_; }
    // How far the step's messages have travelled, from 0 to 1.
    [[nodiscard]] double phase() const { return phase_; }
    [[nodiscard]] double steps_per_second() const;
    [[nodiscard]] bool is_playing() const { return playing_; }
    [[nodiscard]] bool is_live() const { return live_; }
    [[nodiscard]] bool is_following() const { return following_; }

private:
    void arrive();
    void put_cursor(Cycle cycle, std::optional<std::size_t> step);
    void retell();
    void frame_steps_around(std::size_t step);
    void keep_cursor_on_show();
    void stop();

    const Recording& recording_;
    std::unique_ptr<LineHistory> line_;
    std::unique_ptr<LockHistory> lock_;
    std::size_t ranked_as_ = 0;  // which of the line's entries in the ranking was chosen

    Cycle cursor_ = 0;
    std::optional<std::size_t> step_;
    Moment moment_;
    TimeWindow window_;

    double phase_ = 1;
    std::size_t speed_ = 1;  // a position in the list of speeds
    bool playing_ = false;
    bool live_ = false;
    bool following_ = false;
};

}  // namespace smpscope::view
