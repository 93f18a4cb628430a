// A second machine that goes through the same run as a first. Observers are slow, so a run goes without them, and
// one that needs explaining is made again.
#pragma once

#include <memory>

#include "emu/machine/machine.h"

namespace smpscope {

class Replay {
public:
    // Null if the run's files cannot be read again. It writes to no file and no disk image.
    [[nodiscard]] static std::unique_ptr<Replay> of(const Machine& original);
    Replay(const Machine& original, RunOptions options) : original_(original), machine_(std::move(options)) {}

    [[nodiscard]] Machine& machine() { return machine_; }
    // An observer for part of the run.
    void attach(MachineObserver& observer);

    // Stops short at a stop signal.
    void run_until(Cycle limit);
    // Runs to where the original is, and says whether the two then agree. They do not if the guest has changed its
    // disk image or read the host's date.
    [[nodiscard]] bool catch_up();

private:
    const Machine& original_;
    Machine machine_;
    std::size_t inputs_given_ = 0;
};

}  // namespace smpscope
