// The part of the viewer that hands input to the search box, the guest or the shortcuts.
#include <imgui.h>

#include "emu/view/screen/viewer.h"

namespace smpscope::view {
namespace {

// Dear ImGui's widgets take this many frames to show all the effects of an input.
constexpr int frames_to_settle = 3;

void tell_search_box(Key key, bool is_down) {
    // By Key.
    constexpr std::array names{ImGuiKey_LeftArrow, ImGuiKey_RightArrow, ImGuiKey_UpArrow, ImGuiKey_DownArrow,
                               ImGuiKey_Home,      ImGuiKey_End,        ImGuiKey_Tab,     ImGuiKey_Enter,
                               ImGuiKey_Escape,    ImGuiKey_Backspace,  ImGuiKey_Delete};
    const auto index = static_cast<std::size_t>(key);
    ImGuiIO& io = ImGui::GetIO();
#if IMGUI_VERSION_NUM >= 18700
    io.AddKeyEvent(names[index], is_down);
#else
    io.KeyMap[names[index]] = static_cast<int>(index);
    io.KeysDown[index] = is_down;
#endif
}

std::string_view bytes_for_guest(Key key) {
    // By Key.
    constexpr std::array<std::string_view, 11> bytes{"\x1b[D", "\x1b[C", "\x1b[A", "\x1b[B", "\x1b[H", "\x1b[F",
                                                     "\t",     "\n",     "",       "\x7f",   "\x1b[3~"};
    return bytes[static_cast<std::size_t>(key)];
}

}  // namespace

bool Viewer::guest_has_keyboard() const {
    return takes_typing_ && !shows_help_ && (page_ == ViewPage::Console || page_ == ViewPage::Screen);
}

// Dear ImGui sees one state of the buttons and keys a frame, so input that changes it leaves the rest for later.
void Viewer::take_inputs() {
    ImGuiIO& io = ImGui::GetIO();
    if (held_key_) tell_search_box(*std::exchange(held_key_, std::nullopt), false);
    if (waiting_frames_ != 0) {
        --waiting_frames_;
        return;
    }
    bool has_moved = false;
    while (!inputs_.empty()) {
        const Input input = inputs_.front();
        if (has_moved && input.kind != Input::Kind::Move) return;
        inputs_.pop_front();
        unsettled_frames_ = frames_to_settle;
        switch (input.kind) {
        case Input::Kind::Move:
            io.MousePos = {input.x, input.y};
            has_moved = true;
            break;
        case Input::Kind::Press:
        case Input::Kind::Release: io.MouseDown[0] = input.kind == Input::Kind::Press; return;
        case Input::Kind::Wheel: io.MouseWheel += input.y; break;
        case Input::Kind::Key:
            if (!io.WantTextInput || input.key == Key::Up || input.key == Key::Down) {
                press(input.key, input.shift);
                break;
            }
            held_key_ = input.key;
            waiting_frames_ = 2;
            return tell_search_box(input.key, true);
        case Input::Kind::Text:
            if (io.WantTextInput) return io.AddInputCharactersUTF8(input.text.c_str());
            type(input.text);
            if (waiting_frames_ != 0) return;
            break;
        }
    }
}

void Viewer::press(Key key, bool shift) {
    if (guest_has_keyboard() && key != Key::Escape) return type(std::string(bytes_for_guest(key)));
    const i64 stride = shift ? 10 : 1;
    switch (key) {
    case Key::Left: return player_.step(-stride);
    case Key::Right: return player_.step(stride);
    case Key::Up:
    case Key::Down: user_has_chosen_ = true; return list_.choose_next(player_, key == Key::Up ? -1 : 1);
    case Key::Home: return player_.step(-(i64{1} << 40));
    case Key::End: return player_.is_live() ? player_.follow() : player_.step(i64{1} << 40);
    case Key::Tab: return list_.show_locks(!list_.shows_locks());
    case Key::Escape: return show_page(shows_help_ ? page_ : ViewPage::Machine);
    default: return;
    }
}

void Viewer::type(const std::string& text) {
    if (guest_has_keyboard()) {
        typed_ += text;
        console_.scroll_to_cursor();
        return player_.follow();
    }
    switch (const char letter = text.size() == 1 ? text.front() : '\0') {
    case ' ': return player_.toggle_playing();
    case '[': return player_.change_speed(-1);
    case ']': return player_.change_speed(1);
    case '+':
    case '=': return zoom(0.5);
    case '-': return zoom(2);
    case ',': return player_.seek(player_.cursor() - (player_.cursor() != 0 ? 1 : 0));
    case '.': return player_.seek(player_.cursor() + 1);
    case 'a':
    case 'A': return player_.show_whole_run();
    case 'b':
    case 'B': return player_.go_to_busiest();
    case 'l':
    case 'L': user_has_chosen_ = true; return player_.swap_lock_and_line();
    case 'q':
    case 'Q': wants_to_quit_ = true; return;
    case '?': shows_help_ = !shows_help_; return;
    case '/':
        show_page(page_ == ViewPage::Timeline ? ViewPage::Machine : page_);
        waiting_frames_ = frames_to_settle;
        return list_.start_search();
    default:
        if (letter >= '1' && letter <= (guest_screen_.empty() ? '4' : '5'))
            show_page(static_cast<ViewPage>(letter - '1'));
    }
}

// About the cursor, if that is on show.
void Viewer::zoom(double factor) {
    const TimeWindow window = player_.window();
    const auto cursor = static_cast<double>(player_.cursor());
    player_.zoom(factor, cursor >= window.begin && cursor <= window.end() ? cursor : window.begin + window.length / 2);
}

}  // namespace smpscope::view
