// Gathers what it takes to explain a run, as late and as cheaply as it can. Until asked, it does not even read the
// guest's symbols.
#pragma once

#include <memory>
#include <optional>

#include "emu/diagnose/finding.h"
#include "emu/machine/machine.h"

namespace smpscope {

class GuestState;
class Inspector;
class LoopWatch;
class Replay;
class Witness;
struct Evidence;

class Diagnosis {
public:
    explicit Diagnosis(Machine& machine);
    ~Diagnosis();

    [[nodiscard]] Machine& machine() const { return machine_; }
    [[nodiscard]] Inspector& inspector();
    // Attaches a witness to the machine itself on first use, which must come before the run.
    Witness& witness();
    // The guest's threads and locks now: from that witness, or else from a replay that follows the machine on demand.
    // Null if the run cannot be replayed.
    [[nodiscard]] const GuestState* state();

    // Of a run that has ended; nothing unless it crashed or hung. `loops` has watched its last cycles, if anything has.
    [[nodiscard]] std::optional<Finding> explain(const LoopWatch* loops);

private:
    struct Shadow;

    // Null if there can be no replay.
    [[nodiscard]] std::unique_ptr<Shadow> start_shadow();
    void take_testimony(Evidence& evidence);
    [[nodiscard]] Finding explain_crash(Evidence& evidence);
    [[nodiscard]] Finding explain_hang(Evidence& evidence);

    Machine& machine_;
    std::unique_ptr<Inspector> inspector_;
    std::unique_ptr<Witness> witness_;
    std::unique_ptr<Shadow> shadow_;
    bool can_replay_ = true;
};

}  // namespace smpscope
