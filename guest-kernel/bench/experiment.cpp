#include "guest-kernel/bench/experiment.h"

#include "guest-kernel/sys/descriptors.h"

namespace {

struct Experiment {
    const char* name;
    Outcome (*run)(Words);
};

constexpr Experiment experiments[] = {
    {"lockbench", lockbench},
    {"kallocbench", kallocbench},
    {"bcachebench", bcachebench},
    {"synctests", synctests},
    {"lab", lab},
};

constinit Atomic<bool> experiment_running;
bool abandoned;

}  // namespace

bool Words::apply(Span<const Setting> settings) {
    for (StringView word; !(word = next()).empty();) {
        if (!apply_setting(word, settings, say_text)) return false;
    }
    return true;
}

int run_experiment(StringView command_line) {
    Words words(command_line);
    const StringView name = words.next();
    for (const Experiment& experiment : experiments) {
        if (name != experiment.name) continue;
        if (experiment_running.exchange(true)) return error::busy;
        abandoned = false;
        Outcome outcome = experiment.run(words);
        if (abandoned) outcome = Outcome::Failed;
        experiment_running.exchange(false);
        return static_cast<int>(outcome);
    }
    return error::not_found;
}

void abandon_experiment(const char* cause) {
    say("cannot go on: {}\n", cause);
    abandoned = true;
}

void say_text(StringView text) {
    if (abandoned) return;
    if (const Ref<File> output = file_of(1)) output->write({reinterpret_cast<const u8*>(text.begin()), text.size()});
}
