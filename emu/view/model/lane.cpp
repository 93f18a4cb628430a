#include "emu/view/model/lane.h"

#include <algorithm>

namespace smpscope::view {

void Lane::start_block(const Times& before) {
    blocks_.push_back(static_cast<u32>(pool_.size()));
    pool_.push_back({before, {}});
}

void Lane::set(Cycle cycle, LaneState state) {
    const std::size_t last = size_ - 1;
    if (state == state_of(last)) return;
    cycle = std::max(cycle, cycle_of(last));
    if (size_ % changes_per_block == 0) start_block(times_until(cycle, last));
    change(size_++) = cycle * lane_states + state;
}

// Doubling the stride finds a near change in few steps, and neighbouring slices ask for near ones.
std::size_t Lane::index_at(Cycle cycle, std::size_t first) const {
    std::size_t stride = 1;
    for (; first + stride < size_ && cycle_of(first + stride) <= cycle; stride *= 2) first += stride;
    for (stride /= 2; stride != 0; stride /= 2) {
        if (first + stride < size_ && cycle_of(first + stride) <= cycle) first += stride;
    }
    return first;
}

Lane::Times Lane::times_until(Cycle cycle, std::size_t index) const {
    Times times = block_of(index).before;
    for (std::size_t i = index - index % changes_per_block; i < index; ++i)
        times[state_of(i)] += cycle_of(i + 1) - cycle_of(i);
    times[state_of(index)] += cycle - cycle_of(index);
    return times;
}

std::vector<Slice> Lane::slices(Interval window, Cycle grain) const {
    std::vector<Slice> slices;
    std::size_t index = index_at(window.begin, 0);
    Times before = times_until(window.begin, index);
    for (Cycle begin = window.begin; begin < window.end;) {
        const Cycle next_change = index + 1 < size_ ? cycle_of(index + 1) : never;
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
