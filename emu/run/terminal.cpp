#include "emu/run/terminal.h"

#include <poll.h>
#include <termios.h>
#include <unistd.h>

#include "emu/base/signals.h"

namespace smpscope {
namespace {

// A global, because a signal handler has to reach it.
termios original_settings;

void restore_terminal() { tcsetattr(STDIN_FILENO, TCSANOW, &original_settings); }

}  // namespace

StandardInput::StandardInput(bool passes_ctrl_c) {
    if (tcgetattr(STDIN_FILENO, &original_settings) != 0) return;
    // The shell would stop a background job that touched its terminal.
    if (const pid_t foreground = tcgetpgrp(STDIN_FILENO); foreground >= 0 && foreground != getpgrp()) {
        is_open_ = false;
        return;
    }
    is_terminal_ = true;
    call_before_dying(restore_terminal);

    // Output processing stays on, because most guests end a line with "\n" alone.
    termios raw = original_settings;
    raw.c_iflag &= ~tcflag_t{BRKINT | ICRNL | IGNCR | INLCR | ISTRIP | IXON};
    raw.c_lflag &= ~tcflag_t{ECHO | ECHONL | ICANON | IEXTEN};
    if (passes_ctrl_c) raw.c_lflag &= ~tcflag_t{ISIG};
    raw.c_cc[VSUSP] = raw.c_cc[VQUIT] = _POSIX_VDISABLE;
    raw.c_cc[VMIN] = 1;
    raw.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSANOW, &raw);
}

StandardInput::~StandardInput() {
    if (is_terminal_) restore_terminal();
}

std::string StandardInput::read(std::chrono::milliseconds wait) {
    pollfd readable{is_open_ ? STDIN_FILENO : -1, POLLIN, 0};
    if (poll(&readable, 1, static_cast<int>(wait.count())) <= 0) return "";
    std::string bytes(4096, '\0');
    const ssize_t count = ::read(STDIN_FILENO, bytes.data(), bytes.size());
    if (count == 0 || (count < 0 && errno != EINTR && errno != EAGAIN)) is_open_ = false;
    bytes.resize(count < 0 ? 0 : static_cast<std::size_t>(count));
    return bytes;
}

void CursorQueryFilter::operator()(char character) {
    constexpr std::string_view query = "\x1b[6n";
    if (character != query[held_])
        for (const char held : query.substr(0, std::exchange(held_, 0))) next_(held);
    if (character != query[held_]) return next_(character);
    held_ = (held_ + 1) % query.size();
}

}  // namespace smpscope
