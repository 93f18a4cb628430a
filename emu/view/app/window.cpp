#include "emu/view/app/window.h"

#include <algorithm>
#include <cstdlib>

#include "emu/base/signals.h"
#include "emu/view/app/sdl.h"

namespace smpscope::view {
namespace {

using namespace std::chrono_literals;

constexpr auto frame_period = 16ms;

[[noreturn]] void throw_no_display(std::string_view cause) {
    throw InputError("no display to open a window on ({}); `smpscope view TRACE --screenshot F.png` needs none", cause);
}

bool is_set(const char* variable) {
    const char* value = std::getenv(variable);
    return value != nullptr && *value != '\0';
}

std::optional<Key> key_of(SDL_Keycode code) {
    switch (code) {
    case SDLK_LEFT:
    case SDLK_PAGEUP: return Key::Left;  // what a presenter's clicker sends
    case SDLK_RIGHT:
    case SDLK_PAGEDOWN: return Key::Right;
    case SDLK_UP: return Key::Up;
    case SDLK_DOWN: return Key::Down;
    case SDLK_HOME: return Key::Home;
    case SDLK_END: return Key::End;
    case SDLK_TAB: return Key::Tab;
    case SDLK_RETURN:
    case SDLK_KP_ENTER: return Key::Enter;
    case SDLK_ESCAPE: return Key::Escape;
    case SDLK_BACKSPACE: return Key::Backspace;
    case SDLK_DELETE: return Key::Delete;
    default: return std::nullopt;
    }
}

// The largest of the usual sizes that leaves some of the display free. A dense display thus gets a large window.
Size size_for(const Sdl& sdl) {
    SDL_Rect display{};
    if (sdl.get_display_usable_bounds(0, &display) != 0) return {};
    const Size usual;
    const int quarters = std::max(3, std::min(display.w * 4 / usual.width, display.h * 19 / 20 * 4 / usual.height));
    return {usual.width * quarters / 4, usual.height * quarters / 4};
}

}  // namespace

Window::Window(const std::string& title, std::optional<Size> size) {
    if (!is_set("DISPLAY") && !is_set("WAYLAND_DISPLAY") && !is_set("SDL_VIDEODRIVER"))
        throw_no_display("DISPLAY is not set");
    sdl_ = std::make_unique<Sdl>();
    sdl_->set_hint(SDL_HINT_NO_SIGNAL_HANDLERS, "1");
    sdl_->set_hint(SDL_HINT_VIDEO_X11_NET_WM_BYPASS_COMPOSITOR, "0");
    sdl_->set_hint(SDL_HINT_MOUSE_FOCUS_CLICKTHROUGH, "1");
    if (sdl_->video_init(std::getenv("SDL_VIDEODRIVER")) != 0) throw_no_display(sdl_->get_error());

    // When no display answers, SDL falls back on drivers that show nothing.
    const std::string driver = sdl_->get_current_video_driver();
    if (driver == "offscreen" || driver == "dummy") {
        sdl_->video_quit();
        throw_no_display("it does not answer");
    }
    // X takes pixels as they are, so there is no need to start OpenGL.
    if (driver == "x11") sdl_->set_hint(SDL_HINT_FRAMEBUFFER_ACCELERATION, "0");

    if (!size) size = size_for(*sdl_);
    window_ = sdl_->create_window(title.c_str(), SDL_WINDOWPOS_CENTERED, SDL_WINDOWPOS_CENTERED, size->width,
                                  size->height, SDL_WINDOW_RESIZABLE | SDL_WINDOW_ALLOW_HIGHDPI);
    if (window_ == nullptr) throw_no_display(sdl_->get_error());
    sdl_->set_window_minimum_size(window_, smallest.width, smallest.height);
}

Window::~Window() {
    sdl_->destroy_window(window_);
    sdl_->video_quit();
}

bool Window::serve(Viewer& viewer, std::chrono::milliseconds patience) {
    const auto until_frame = std::chrono::ceil<std::chrono::milliseconds>(last_frame_ + frame_period - Clock::now());
    const bool was_at_rest = !is_stale_ && !viewer.is_restless();
    const auto wait = was_at_rest ? patience : std::clamp(until_frame, 0ms, patience);
    SDL_Event event;
    for (int got = sdl_->wait_event_timeout(&event, static_cast<int>(wait.count())); got != 0;
         got = sdl_->poll_event(&event)) {
        take(event, viewer);
    }
    // Time at rest does not count as time played.
    if (was_at_rest) last_frame_ = std::max(last_frame_, Clock::now() - frame_period);
    if ((is_stale_ || viewer.is_restless()) && Clock::now() >= last_frame_ + frame_period) present(viewer);
    return !is_closed_ && !viewer.wants_to_quit() && stop_signal() == 0;
}

void Window::present(Viewer& viewer) {
    SDL_Surface* surface = sdl_->get_window_surface(window_);
    if (surface == nullptr) throw InputError("cannot draw in the window: {}", sdl_->get_error());
    const Clock::time_point now = Clock::now();
    picture_.resize(surface->w, surface->h);
    viewer.draw(picture_, std::chrono::duration<double>(now - std::exchange(last_frame_, now)).count());
    sdl_->convert_pixels(surface->w, surface->h, SDL_PIXELFORMAT_RGB888, picture_.pixels.data(),
                         picture_.width * static_cast<int>(sizeof(u32)), surface->format->format, surface->pixels,
                         surface->pitch);
    sdl_->update_window_surface(window_);
    is_stale_ = false;
}

// On a dense display a window has more pixels than the pointer has positions.
Input Window::move_to(int x, int y) const {
    int width = 0;
    sdl_->get_window_size(window_, &width, nullptr);
    const float density = static_cast<float>(picture_.width) / static_cast<float>(std::max(width, 1));
    return {Input::Kind::Move, static_cast<float>(x) * density, static_cast<float>(y) * density};
}

void Window::take(const SDL_Event& event, Viewer& viewer) {
    switch (event.type) {
    case SDL_QUIT: is_closed_ = true; break;
    case SDL_WINDOWEVENT:
        is_stale_ = true;
        if (event.window.event == SDL_WINDOWEVENT_LEAVE) viewer.add_input({Input::Kind::Move, -1e6F, -1e6F});
        break;
    case SDL_MOUSEMOTION: viewer.add_input(move_to(event.motion.x, event.motion.y)); break;
    case SDL_MOUSEBUTTONDOWN:
    case SDL_MOUSEBUTTONUP:
        if (event.button.button != SDL_BUTTON_LEFT) break;
        viewer.add_input(move_to(event.button.x, event.button.y));
        viewer.add_input({event.type == SDL_MOUSEBUTTONDOWN ? Input::Kind::Press : Input::Kind::Release});
        break;
    case SDL_MOUSEWHEEL: viewer.add_input({Input::Kind::Wheel, 0, static_cast<float>(event.wheel.y)}); break;
    case SDL_TEXTINPUT: viewer.add_input({.kind = Input::Kind::Text, .text = event.text.text}); break;
    case SDL_KEYDOWN: take_key(event, viewer); break;
    default: break;
    }
}

void Window::take_key(const SDL_Event& event, Viewer& viewer) {
    const SDL_Keysym& key = event.key.keysym;
    if (const std::optional<Key> named = key_of(key.sym)) {
        viewer.add_input({.kind = Input::Kind::Key, .key = *named, .shift = (key.mod & KMOD_SHIFT) != 0});
    } else if ((key.mod & KMOD_CTRL) != 0 && key.sym >= SDLK_a && key.sym <= SDLK_z) {
        viewer.add_input({.kind = Input::Kind::Text, .text = {static_cast<char>(key.sym - SDLK_a + 1)}});
    } else if (key.sym == SDLK_F11) {
        is_full_screen_ = !is_full_screen_;
        sdl_->set_window_fullscreen(window_, is_full_screen_ ? SDL_WINDOW_FULLSCREEN_DESKTOP : 0);
    }
}

}  // namespace smpscope::view
