#include "emu/diagnose/replay.h"

#include <sys/stat.h>

#include "emu/base/signals.h"

namespace smpscope {

std::unique_ptr<Replay> Replay::of(const Machine& original) {
    RunOptions options = original.options();
    options.write_disks = false;
    for (const std::string& path : options.input_files()) {
        struct stat status{};
        if (stat(path.c_str(), &status) == 0 && (S_ISFIFO(status.st_mode) || S_ISCHR(status.st_mode))) return nullptr;
    }
    try {
        return std::make_unique<Replay>(original, std::move(options));
    } catch (const InputError&) {
        return nullptr;
    }
}

void Replay::attach(MachineObserver& observer) {
    machine_.add_observer(observer);
    machine_.refresh_observers();
}

void Replay::run_until(Cycle limit) {
    constexpr Cycle slice = 1'000'000;
    const std::vector<MachineInput>& inputs = original_.inputs();
    while (machine_.now() < limit && !machine_.ending() && stop_signal() == 0) {
        while (inputs_given_ < inputs.size() && inputs[inputs_given_].cycle <= machine_.now())
            machine_.give(inputs[inputs_given_++]);
        const Cycle next_input = inputs_given_ < inputs.size() ? inputs[inputs_given_].cycle : never;
        machine_.run_until(std::min({limit, next_input, machine_.now() + slice}));
    }
}

bool Replay::catch_up() {
    const u64 digest = original_.engine().digest();
    run_until(original_.now());
    if (machine_.engine().digest() == digest) return true;
    // A guest that ends its own run does so within the last cycle.
    if (original_.ending()) run_until(original_.now() + 1);
    return machine_.engine().digest() == digest;
}

}  // namespace smpscope
