// What the user does, whatever the window system.
#pragma once

#include <string>

#include "emu/ground/types.h"

namespace smpscope::view {

// Keys that type a character come as Text, so that shortcuts follow the keyboard's layout.
enum class Key : u8 { Left, Right, Up, Down, Home, End, Tab, Enter, Escape, Backspace, Delete };

struct Input {
    enum class Kind : u8 { Move, Press, Release, Wheel, Key, Text };

    Kind kind = Kind::Move;
    float x = 0;  // the pointer, in pixels of the picture
    float y = 0;  // for Wheel, the notches upwards
    Key key = Key::Escape;
    bool shift = false;
    std::string text{};
};

}  // namespace smpscope::view
