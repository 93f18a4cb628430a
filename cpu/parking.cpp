// A core that waits on lines which do not change does the same thing in every iteration. Once one iteration has shown
// that, the core is parked: it takes no more host time, and when something disturbs it the iterations that it would
// have run are worked out by multiplication. No count and no cycle differs from running them.
//
// An iteration runs from a `pause` or a locked instruction back to the same one. It proves the point if it used only
// quick integer handlers, hit in the L1, read no clock, and left the registers, memory and the branch predictor as it
// found them. That covers the wait for a spinlock, and also a scheduler that takes a lock and looks for work in vain.
#include "cpu/sequencer.h"

namespace smpscope {

namespace {

// The wait before a look grows from the first to the last with each look that fails. The second is enough for the
// branch history to fill with a loop's own outcomes.
constexpr i32 least_patience = SpinWatch::pause_weight;
constexpr i32 settling_patience = 16 * least_patience;
constexpr i32 most_patience = 16 * settling_patience;
constexpr unsigned most_landmarks = 8;  // in one iteration

// All the counts that such an iteration can change.
constexpr std::array spin_counts{&CoreStatistics::instructions, &CoreStatistics::atomics,
                                 &CoreStatistics::failed_atomics, &CoreStatistics::mispredictions};

}  // namespace

void Sequencer::forget_spin() {
    cpu_.spin_watch.look_after(std::clamp(spin_.patience, least_patience, settling_patience));
    if (!std::exchange(spin_.landmark, nullptr)) return;
    cpu_.spin_watch.spoil();
    cpu_.filter.set_stores_watched(false);
}

// The quick handlers have stopped before a landmark.
void Sequencer::consider_parking() {
    if (!spin_.landmark) return watch_iteration();
    const bool is_back = cpu_.next == spin_.landmark && cpu_.regs.gpr == spin_.gpr && cpu_.regs.flags == spin_.flags;
    if (!is_back && cpu_.spin_watch.is_repeatable() && ++spin_.landmarks_passed < most_landmarks)
        return cpu_.spin_watch.look_after_this_one();

    // A pause in a window would find a parked core behind its time.
    const bool repeats = is_back && !cpu_.context.debugger && has_come_full_circle();
    spin_.patience = repeats ? least_patience : std::clamp(16 * spin_.patience, settling_patience, most_patience);
    forget_spin();
    cpu_.spin_watch.look_after(spin_.patience);
    if (repeats) park();
}

void Sequencer::watch_iteration() {
    spin_.landmark = cpu_.next;
    spin_.landmarks_passed = 0;
    spin_.ticks = cpu_.time;
    spin_.stall_ticks = cpu_.stall_ticks;
    spin_.pauses = cpu_.pauses;
    spin_.counts = cpu_.statistics;
    spin_.history = cpu_.predictor.history();
    if (spin_.predictor) *spin_.predictor = cpu_.predictor;
    spin_.gpr = cpu_.regs.gpr;
    spin_.flags = cpu_.regs.flags;
    cpu_.filter.set_stores_watched(true);  // a store now goes through the port, and so is noticed
    cpu_.spin_watch.begin();
    cpu_.spin_watch.look_after_this_one();
}

// Without a misprediction the predictor's counters only grow surer, which changes nothing.
bool Sequencer::has_come_full_circle() {
    const SpinWatch& watch = cpu_.spin_watch;
    if (!watch.is_repeatable() || cpu_.predictor.history() != spin_.history) return false;
    // An observer may look at memory at any time.
    if (watch.has_written() && (cpu_.context.observer || !watch.is_memory_as_it_was())) return false;
    if (cpu_.statistics.mispredictions == spin_.counts.mispredictions) return spin_.predictor.reset(), true;
    if (spin_.predictor) return cpu_.predictor.has_tables_of(*spin_.predictor);
    spin_.predictor = std::make_unique<BranchPredictor>();
    return false;
}

void Sequencer::park() {
    spin_.ticks = cpu_.time - spin_.ticks;
    spin_.stall_ticks = cpu_.stall_ticks - spin_.stall_ticks;
    spin_.pauses = cpu_.pauses - spin_.pauses;
    for (const auto count : spin_counts) spin_.counts.*count = cpu_.statistics.*count - spin_.counts.*count;
    parked_ = true;
    cpu_.context.running &= ~only(cpu_.id);
}

// The last whole iteration is really run, so that it leaves its marks in the caches and the predictor.
void Sequencer::unpark() {
    parked_ = false;
    cpu_.context.running |= only(cpu_.id);
    const Tick now = cpu_.context.now * ticks_per_cycle;
    if (now > cpu_.time + 2 * spin_.ticks) {
        const u64 skipped = (now - cpu_.time) / spin_.ticks - 1;
        cpu_.time += skipped * spin_.ticks;
        cpu_.stall_ticks += skipped * spin_.stall_ticks;
        cpu_.pauses += skipped * spin_.pauses;
        for (const auto count : spin_counts) cpu_.statistics.*count += skipped * spin_.counts.*count;
    }
    while (cpu_.time < now) {
        const Tick before = cpu_.time;
        cpu_.spin_watch.look_after(std::numeric_limits<i32>::max());
        run_quickly(std::min(now, cpu_.time + longest_window * ticks_per_cycle));
        if (cpu_.time == before) step();  // another core has linked a jump that they share to other code
    }
    forget_spin();
}

void Sequencer::before_change() {
    if (parked_) unpark();
    if (spin_.landmark) forget_spin();
}

}  // namespace smpscope
