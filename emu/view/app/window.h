// A window on the display, which shows a Viewer and gives it the mouse and the keyboard.
#pragma once

#include <chrono>
#include <memory>
#include <optional>

#include "emu/view/screen/viewer.h"

struct SDL_Window;
union SDL_Event;

namespace smpscope::view {

class Sdl;

struct Size {
    int width = 1280;
    int height = 720;
};

class Window {
public:
    using Clock = std::chrono::steady_clock;
    static constexpr Size smallest{640, 360};

    // Without a size, it takes most of the display. Throws an InputError if there is none.
    explicit Window(const std::string& title, std::optional<Size> size = std::nullopt);
    ~Window();
    Window(const Window&) = delete;
    Window& operator=(const Window&) = delete;

    // Takes input, waiting so long for some if the viewer is at rest, and draws a frame if it would differ from the
    // last. False once the user has closed the window, or a signal has asked the program to stop.
    bool serve(Viewer& viewer, std::chrono::milliseconds patience = std::chrono::milliseconds(100));
    // The recording has changed.
    void invalidate() { is_stale_ = true; }

    [[nodiscard]] const Picture& picture() const { return picture_; }

private:
    void take(const SDL_Event& event, Viewer& viewer);
    void take_key(const SDL_Event& event, Viewer& viewer);
    [[nodiscard]] Input move_to(int x, int y) const;
    void present(Viewer& viewer);

    std::unique_ptr<const Sdl> sdl_;
    SDL_Window* window_ = nullptr;
    Picture picture_;
    Clock::time_point last_frame_ = Clock::now();
    bool is_stale_ = true;
    bool is_closed_ = false;
    bool is_full_screen_ = false;
};

}  // namespace smpscope::view
