// The whole screen: takes input, lays the panels out, and paints a frame. It needs no display.
#pragma once

#include <deque>

#include "emu/view/screen/input.h"
#include "emu/view/screen/panels.h"

namespace smpscope::view {

enum class ViewPage : u8 { Machine, Timeline, Traffic, Console, Screen };

class Viewer {
public:
    explicit Viewer(const Recording& recording);

    [[nodiscard]] Player& player() { return player_; }
    [[nodiscard]] const Canvas& canvas() const { return canvas_; }
    [[nodiscard]] ViewPage page() const { return page_; }
    void show_page(ViewPage page);

    void add_input(Input input) { inputs_.push_back(std::move(input)); }
    // `seconds` have passed since the last frame.
    void draw(Picture& picture, double seconds);
    // Draws until nothing is left to settle. It ends the animation of a step.
    void draw_still(Picture& picture);
    // Whether the next frame may differ from the last one even without input.
    [[nodiscard]] bool is_restless() const;
    [[nodiscard]] bool wants_to_quit() const { return wants_to_quit_; }

    // For a running machine.
    void set_status(std::string status) { status_ = std::move(status); }
    void set_guest_screen(std::string text) { guest_screen_ = std::move(text); }
    void set_takes_typing(bool takes) { takes_typing_ = takes; }
    [[nodiscard]] std::string take_typing() { return std::exchange(typed_, {}); }
    [[nodiscard]] bool user_has_chosen() const { return user_has_chosen_; }

private:
    // In viewer_input.cpp.
    void take_inputs();
    void press(Key key, bool shift);
    void type(const std::string& text);
    void zoom(double factor);
    [[nodiscard]] bool guest_has_keyboard() const;

    void draw_page(Box box);
    void draw_header(Box box);
    void draw_story(Box box);
    void draw_controls(Box box);
    void draw_help(Box box);
    // A white card, and the room in it.
    Box card(Box box);

    Canvas canvas_;
    Player player_;
    ListPanel list_;
    CodePanel code_;
    ConsolePanel console_;
    ViewPage page_ = ViewPage::Machine;
    bool shows_help_ = false;
    bool showed_lock_ = false;
    bool wants_to_quit_ = false;

    std::deque<Input> inputs_;
    std::optional<Key> held_key_;  // that the search box was told of in the last frame
    int waiting_frames_ = 0;       // until the search box has taken or left the keyboard
    int unsettled_frames_ = 0;

    std::string status_;
    std::string guest_screen_;
    std::string typed_;
    bool takes_typing_ = false;
    bool user_has_chosen_ = false;
};

}  // namespace smpscope::view
