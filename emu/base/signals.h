// Ctrl-C, SIGTERM and SIGHUP as requests that long work polls for, so that it can close its files before it ends.
#pragma once

namespace smpscope {

// From here on the first such signal is only noted. One that comes a second or two later ends the program at once.
void catch_stop_signals();

// Has a function called before a signal kills the program, a crash included. It must be safe in a signal handler.
void call_before_dying(void (*last_words)());

// The signal that was noted, or 0. Any thread may ask.
[[nodiscard]] int stop_signal();

}  // namespace smpscope
