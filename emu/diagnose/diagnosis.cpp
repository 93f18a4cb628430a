#include "emu/diagnose/diagnosis.h"

#include <algorithm>

#include "emu/diagnose/replay.h"
#include "emu/diagnose/reports.h"
#include "emu/diagnose/witness.h"

namespace smpscope {

struct Diagnosis::Shadow {
    Shadow(std::unique_ptr<Replay> run, const GuestFiles& files)
        : replay(std::move(run)), witness(replay->machine().topology(), files) {
        replay->machine().add_observer(witness);
    }

    std::unique_ptr<Replay> replay;
    Witness witness;
};

// A mistake in what the user has named must show before the run, not in the middle of it.
Diagnosis::Diagnosis(Machine& machine) : machine_(machine) {
    const RunOptions& options = machine.options();
    if (!options.symbols.empty() || !options.lock_profile.empty() || !options.checks.empty())
        inspector_ = std::make_unique<Inspector>(load_guest_files(machine));
}

Diagnosis::~Diagnosis() = default;

Inspector& Diagnosis::inspector() {
    if (inspector_) return *inspector_;
    try {
        inspector_ = std::make_unique<Inspector>(load_guest_files(machine_));
    } catch (const InputError&) {
        inspector_ = std::make_unique<Inspector>(GuestFiles{});  // a kernel can run with symbols that cannot be read
    }
    return *inspector_;
}

Witness& Diagnosis::witness() {
    if (!witness_) {
        witness_ = std::make_unique<Witness>(machine_.topology(), inspector().files());
        machine_.add_observer(*witness_);
    }
    return *witness_;
}

std::unique_ptr<Diagnosis::Shadow> Diagnosis::start_shadow() {
    std::unique_ptr<Replay> replay = can_replay_ ? Replay::of(machine_) : nullptr;
    can_replay_ = replay != nullptr;
    return can_replay_ ? std::make_unique<Shadow>(std::move(replay), inspector().files()) : nullptr;
}

const GuestState* Diagnosis::state() {
    if (witness_) return &witness_->state();
    if (!shadow_) shadow_ = start_shadow();
    can_replay_ = can_replay_ && shadow_->replay->catch_up();
    return can_replay_ ? &shadow_->witness.state() : nullptr;
}

void Diagnosis::take_testimony(Evidence& evidence) {
    evidence.state = state();
    if (evidence.state != nullptr) inspector().use_calls(&(witness_ ? *witness_ : shadow_->witness).recorder().calls());
}

std::optional<Finding> Diagnosis::explain(const LoopWatch* loops) {
    const ExitStatus status = machine_.ending()->status;
    if (status != ExitStatus::Crashed && status != ExitStatus::Hung) return std::nullopt;
    Evidence evidence{.machine = machine_, .inspector = inspector(), .loops = loops};
    Finding finding = status == ExitStatus::Crashed ? explain_crash(evidence) : explain_hang(evidence);
    inspector().use_calls(nullptr);
    if (evidence.state != nullptr) blame_double_run(finding, *evidence.state);
    if (!can_replay_ && evidence.state == nullptr) {
        finding.add("this run could not be replayed to see how it got here; --check locks follows a run as it goes");
    }
    return finding;
}

Finding Diagnosis::explain_crash(Evidence& evidence) {
    const Ending& ending = *machine_.ending();
    if (ending.reason == StopReason::Unsupported) return report_crash(evidence);
    const auto& chain = machine_.engine().core(ending.cpu != no_cpu ? ending.cpu : 0).exception_chain();
    std::optional<Trail> trail;
    if (!chain.empty()) shadow_ = start_shadow();
    if (!chain.empty() && shadow_) {
        Replay& replay = *shadow_->replay;
        const Cycle fault = chain.front().cycle;
        replay.run_until(fault - std::min(fault, Trail::length));
        replay.attach(trail.emplace(ending.cpu, chain.front(), shadow_->witness.recorder().calls()));
        replay.run_until(fault + 1);
        replay.machine().remove_observer(*trail);
        can_replay_ = replay.catch_up();
    }
    evidence.trail = trail && can_replay_ ? &*trail : nullptr;
    take_testimony(evidence);
    return report_crash(evidence);
}

Finding Diagnosis::explain_hang(Evidence& evidence) {
    std::vector<WatchedWord> words;
    bool any_waits = false, any_works = false;
    for (CpuId cpu = 0; cpu < machine_.engine().cpus(); ++cpu) {
        const Core& core = machine_.engine().core(cpu);
        if (!is_running(core)) continue;
        const bool waits = evidence.loops != nullptr && evidence.loops->loop(cpu).waits();
        any_waits |= waits;
        // A scheduler that looks for work in a long loop seems busy, and only its markers can tell.
        any_works |= !waits && (core.registers().cpl == 3 || !inspector().has_markers()) && !core.registers().is_real();
        if (!waits) continue;
        for (const WatchedWord& word : evidence.loops->loop(cpu).words)
            if (std::ranges::count(words, word.physical, &WatchedWord::physical) == 0) words.push_back(word);
    }
    // A guest that was simply not done yet is not worth the time of a replay.
    if (any_works && !any_waits && !witness_ && !shadow_) return report_hang(evidence);

    if (!words.empty()) shadow_ = start_shadow();
    if (!words.empty() && shadow_) {
        WriteWatch watch(shadow_->replay->machine(), words, false);
        shadow_->replay->machine().add_observer(watch);
        can_replay_ = shadow_->replay->catch_up();
        shadow_->replay->machine().remove_observer(watch);
        if (can_replay_) evidence.writes = watch.writes();
        find_stores(machine_, evidence.writes);
    }
    take_testimony(evidence);
    return report_hang(evidence);
}

}  // namespace smpscope
