// Ends a run that will get no further, without slowing one that will.
//
// Now and then it compares each CPU's counts with those of its last look, which costs nothing. Only a CPU that seems
// stuck makes it read the symbols, watch the instructions for a moment, or replay the run to see who holds which lock.
// It looks at fixed cycles, so a run ends at the same cycle whatever else observes it.
#pragma once

#include "emu/diagnose/diagnosis.h"

namespace smpscope {

class Watchdog {
public:
    explicit Watchdog(Diagnosis& diagnosis);
    ~Watchdog();

    // The machine has to be stopped at this cycle, for a call of look().
    [[nodiscard]] Cycle next_look() const;
    void look();

    // What the CPUs did in the last cycles, if that was watched.
    [[nodiscard]] const LoopWatch* loops() const { return loops_.get(); }

private:
    struct Pulse {
        CoreStatistics counts;
        VirtAddr pc = 0;
        Cycle stuck_since = never;   // it has neither halted nor won a lock since, and is always found in one place
        Cycle masked_since = never;  // nor taken an interrupt, and is always found with them off
        bool was_taking_lock = false;
    };

    void take_pulses();
    void check_locks();
    void check_silence();
    [[nodiscard]] bool has_lasted(Cycle since) const;
    [[nodiscard]] bool all_are_deaf() const;
    [[nodiscard]] bool all_seem_stuck() const;
    [[nodiscard]] bool is_ipi_awaited();
    void start_watching_loops();
    void judge_loops();
    void end_if_deadlocked();
    [[nodiscard]] bool is_input_open() const;

    Diagnosis& diagnosis_;
    Machine& machine_ = diagnosis_.machine();
    std::vector<Pulse> pulses_;
    Cycle last_check_ = machine_.now();
    Cycle next_check_;
    Cycle last_watch_;  // when to start watching for the sake of --max-cycles
    Cycle watch_ends_ = never;
    std::unique_ptr<LoopWatch> loops_;
    u64 frozen_states_ = 0;  // a hash of what the spinning CPUs went through when they were last watched
    Cycle frozen_since_ = 0;
    Cycle last_sign_of_life_ = machine_.now();  // output, input, or a CPU in user mode
    std::size_t console_size_ = 0;
    std::size_t input_count_ = 0;
};

}  // namespace smpscope
