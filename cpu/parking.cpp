// A core that spins on lines which do not change does the same thing in every iteration. Once one iteration has shown
// that, the core is parked: it takes no more host time, and when something disturbs it the iterations that it would
// have run are worked out by multiplication. No count and no cycle differs from running them.
//
// An iteration runs from one `pause` to the next. It proves the point if it used only quick handlers, stored nothing,
// read no clock, mispredicted nothing, and left the registers and the branch history as it found them.
#include "cpu/sequencer.h"

namespace smpscope {

namespace {

// Enough for the branch history to fill with the loop's own outcomes.
constexpr i32 pauses_to_settle = 16;
constexpr i32 pauses_after_failure = 256;

// Padding can make equal registers differ, which only costs a chance to park.
bool same_bytes(const Registers& a, const Registers& b) {
    return std::memcmp(std::as_bytes(std::span(&a, 1)).data(), std::as_bytes(std::span(&b, 1)).data(), sizeof a) == 0;
}

}  // namespace

void Sequencer::forget_spin() {
    cpu_.pauses_left = pauses_to_settle;
    if (std::exchange(spin_.pause, nullptr)) cpu_.filter.set_stores_watched(false);
}

void Sequencer::consider_parking() {
    const CoreStatistics& counts = cpu_.statistics;
    if (!spin_.pause) {
        spin_.pause = cpu_.next;
        spin_.start = cpu_.time;
        spin_.counts = counts;
        spin_.history = cpu_.predictor.history();
        std::memcpy(&spin_.registers, &settled_cpu().regs, sizeof(Registers));
        cpu_.filter.set_stores_watched(true);  // a store now takes a plain step, and that forgets the spin
        cpu_.pauses_left = 1;
        cpu_.has_read_clock = false;
        return;
    }

    const bool repeats = cpu_.next == spin_.pause && !cpu_.has_read_clock &&
                         counts.mispredictions == spin_.counts.mispredictions &&
                         cpu_.predictor.history() == spin_.history && same_bytes(settled_cpu().regs, spin_.registers);
    forget_spin();
    cpu_.pauses_left = pauses_after_failure;
    if (!repeats || cpu_.context.debugger) return;  // a pause in a window would find a parked core behind its time
    spin_.period = cpu_.time - spin_.start;
    spin_.length = counts.instructions - spin_.counts.instructions;
    parked_ = true;
    cpu_.context.running &= ~only(cpu_.id);
}

// The last whole iteration is really run, so that it leaves its marks in the caches and the predictor.
void Sequencer::unpark() {
    parked_ = false;
    cpu_.context.running |= only(cpu_.id);
    const Tick now = cpu_.context.now * ticks_per_cycle;
    if (now > cpu_.time + 2 * spin_.period) {
        const u64 skipped = (now - cpu_.time) / spin_.period - 1;
        cpu_.time += skipped * spin_.period;
        cpu_.statistics.instructions += skipped * spin_.length;
    }
    cpu_.pauses_left = std::numeric_limits<i32>::max();
    while (cpu_.time < now) run_quickly(std::min(now, cpu_.time + longest_window * ticks_per_cycle));
    forget_spin();
}

void Sequencer::before_change() {
    if (parked_) unpark();
    if (spin_.pause) forget_spin();
}

}  // namespace smpscope
