// Benchmarks and labs run inside the kernel, where spinlocks and interrupts are, on behalf of a program of the same
// name. They run one at a time, and print to that program's standard output.
#pragma once

#include "guest-kernel/lib/settings.h"

// The words of a command line, each ended by a zero.
class Words {
public:
    explicit Words(StringView text) : rest_(text) {}

    // Empty after the last.
    StringView next() { return rest_.take_word('\0'); }
    // Takes all the remaining words as settings. Says what is wrong if they are not.
    [[nodiscard]] bool apply(Span<const Setting> settings);

private:
    StringView rest_;
};

enum class Outcome : int { Done, Failed, BadUsage };

// The first word names the experiment. Returns an Outcome, for the program to exit with, or an error.
int run_experiment(StringView command_line);

// Says why the experiment cannot go on, and keeps it from printing results that would mean nothing.
void abandon_experiment(const char* cause);

// For the calling program's own thread only.
void say_text(StringView text);
template <typename... Arguments>
void say(StringView pattern, const Arguments&... arguments) {
    format_to(say_text, pattern, arguments...);
}

Outcome lockbench(Words words);
Outcome kallocbench(Words words);
Outcome bcachebench(Words words);
Outcome synctests(Words words);
Outcome lab(Words words);
