#include "emu/view/model/lane.h"

#include <algorithm>

namespace smpscope::view {

void Lane::set(Cycle cycle, LaneState state) {
    const std::size_t last = changes_.size() - 1;
    if (state == state_of(last)) return;
    cycle = std::max(cycle, cycle_of(last));
    if (changes_.size() % changes_per_total == 0) totals_.push_back(times_until(cycle, last));
    changes_.push_back(cycle * lane_states + state);
}

// Doubling the stride finds a near change in few steps, and neighbouring slices ask for near ones.
std::size_t Lane::index_at(Cycle cycle, std::size_t first) const {
    std::size_t stride = 1;
    for (; first + stride < changes_.size() && cycle_of(first + stride) <= cycle; stride *= 2) first += stride;
    for (stride /= 2; stride != 0; stride /= 2) {
        if (first + stride < changes_.size() && cycle_of(first + stride) <= cycle) first += stride;
    }
    return first;
}

Lane::Times Lane::times_until(Cycle cycle, std::size_t index) const {
    Times times = totals_[index / changes_per_total];
    for (std::size_t i = index - index % changes_per_total; i < index; ++i)
        times[state_of(i)] += cycle_of(i + 1) - cycle_of(i);
    times[state_of(index)] += cycle - cycle_of(index);
    return times;
}

std::vector<Slice> Lane::slices(Interval window, Cycle grain) const {
    std::vector<Slice> slices;
    std::size_t index = index_at(window.begin, 0);
    Times before = times_until(window.begin, index);
    for (Cycle begin = window.begin; begin < window.end;) {
        const Cycle next_change = index + 1 < changes_.size() ? cycle_of(index + 1) : never;
        // Mixed slices end on multiples of the grain, so that they do not shimmer while the window moves.
        const Cycle end = std::min(std::max(next_change, (begin / grain + 1) * grain), window.end);
        index = index_at(end, index);
        const Times after = times_until(end, index);
        Slice& slice = slices.emplace_back(Slice{{begin, end}});
        for (LaneState state = 0; state < lane_states; ++state) slice.time[state] = after[state] - before[state];
        before = after;
        begin = end;
    }
    return slices;
}

}  // namespace smpscope::view
