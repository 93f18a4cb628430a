#include "emu/base/signals.h"

#include <atomic>
#include <csignal>
#include <ctime>

namespace smpscope {
namespace {

// A signal belongs to the process, and its handler can reach nothing but globals.
std::atomic<int> noted_signal;
std::atomic<std::time_t> noted_at;
std::atomic<void (*)()> before_dying;

void die_of(int number) {
    if (const auto last_words = before_dying.load()) last_words();
    std::signal(number, SIG_DFL);
    std::raise(number);
}

void note_signal(int number) {
    // Wrappers such as timeout(1) deliver one request twice, so only a later signal counts as impatience.
    const std::time_t now = std::time(nullptr);
    if (noted_signal.exchange(number) == 0) {
        noted_at = now;
    } else if (now > noted_at + 1) {
        die_of(number);
    }
}

}  // namespace

void catch_stop_signals() {
    struct sigaction action{};
    action.sa_handler = note_signal;
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        struct sigaction before{};
        sigaction(number, nullptr, &before);
        const bool under_nohup = number == SIGHUP && before.sa_handler == SIG_IGN;
        if (!under_nohup) sigaction(number, &action, nullptr);
    }
}

void call_before_dying(void (*last_words)()) {
    before_dying = last_words;
    for (const int number : {SIGABRT, SIGALRM, SIGBUS, SIGFPE, SIGILL, SIGQUIT, SIGSEGV, SIGUSR1, SIGUSR2, SIGXCPU})
        std::signal(number, die_of);
}

int stop_signal() { return noted_signal; }

}  // namespace smpscope
