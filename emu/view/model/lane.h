// One CPU's state over time: of a line in its cache, or of its claim on a lock. Any stretch of it can be summed up in
// logarithmic time, so a picture of the whole run costs no more than one of a few cycles.
#pragma once

#include <array>
#include <vector>

#include "emu/trace/selection.h"
#include "emu/view/model/growing_array.h"

namespace smpscope::view {

// A Mesi or a Claim. State 0 is having nothing.
using LaneState = u8;
inline constexpr LaneState lane_states = 4;

struct Slice {
    Interval cycles;
    std::array<Cycle, lane_states> time{};  // spent in each state
};

class Lane {
public:
    using Times = std::array<Cycle, lane_states>;
    static constexpr std::size_t changes_per_block = 16;

    struct Block {
        Times before;                                // the time in each state up to the first of these changes
        std::array<u64, changes_per_block> changes;  // cycle * lane_states + state
    };
    // The lanes of a history share one, which is then large enough for huge pages.
    using Pool = GrowingArray<Block>;

    explicit Lane(Pool& pool) : pool_(pool) { start_block({}); }

    // The lane is in `state` from `cycle` on.
    void set(Cycle cycle, LaneState state);
    // Says what the state was before the first change, for a recording that starts in mid-run.
    void assume(LaneState state) {
        if (size_ == 1) change(0) = state;
    }

    // Once all that happens in `cycle` has happened.
    [[nodiscard]] LaneState state_at(Cycle cycle) const { return state_of(index_at(cycle, 0)); }
    // Covers the window without gaps. A state that lasts `grain` cycles or more gets a slice of its own, and shorter
    // ones are mixed in slices of at most that length.
    [[nodiscard]] std::vector<Slice> slices(Interval window, Cycle grain) const;

private:
    void start_block(const Times& before);
    [[nodiscard]] Block& block_of(std::size_t index) const { return pool_[blocks_[index / changes_per_block]]; }
    [[nodiscard]] u64& change(std::size_t index) const { return block_of(index).changes[index % changes_per_block]; }
    [[nodiscard]] Cycle cycle_of(std::size_t index) const { return change(index) / lane_states; }
    [[nodiscard]] LaneState state_of(std::size_t index) const { return change(index) % lane_states; }
    // The last change at or before the cycle, which is known not to come before `first`.
    [[nodiscard]] std::size_t index_at(Cycle cycle, std::size_t first) const;
    // The time in each state from the start up to a cycle that comes under change `index`.
    [[nodiscard]] Times times_until(Cycle cycle, std::size_t index) const;

    Pool& pool_;
    std::vector<u32> blocks_;  // positions in the pool
    std::size_t size_ = 1;     // the first change is to state 0, in cycle 0
};
}  // namespace smpscope::view
