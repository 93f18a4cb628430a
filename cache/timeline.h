// Where one core's cycles go, in the order of time. The core writes an entry whenever it moves its clock for another
// reason than executing instructions, and whenever it leaves a function. So the cycles between two entries are
// execution, and they belong to the function of the later entry.
//
// A core has a timeline only while an observer asks for one. The observer takes the entries away.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "cache/events.h"
#include "emu/ground/cycle_part.h"

namespace smpscope {

class Timeline {
public:
    // The core's counts so far, modulo 2^32.
    struct Progress {
        u32 instructions = 0;
        u32 mispredictions = 0;
        u32 pauses = 0;
    };

    // An instruction at the moment when the core begins it, or begins it again after a stall.
    struct Place {
        Cycle cycle = 0;
        VirtAddr pc = 0;
        VirtAddr last_pause = 0;
        Progress progress;
        bool user = false;
    };

    // An entry may begin before the one in front of it ends. The cycles that both cover belong to the one in front.
    struct Entry {
        Place place;  // its `cycle` is where the entry begins
        Cycle end = 0;
        CyclePart part = CyclePart::Executing;
        Reference access;  // that the core waited for. It may be an earlier store, which is still in the buffer
        bool is_stall = true;
    };

    // The entries that follow are for this instruction.
    void reach(const Place& place) { place_ = place; }

    // An entry without cycles. It only ends the stretch of execution before it.
    void mark() { add(place_.cycle, place_.cycle, CyclePart::Executing); }

    void add(Cycle begin, Cycle end, CyclePart part, const Reference& access = {}) {
        Entry& entry = entries_.emplace_back(place_, end, part, access);
        entry.place.cycle = begin;
    }

    // Cycles in which the core is at work, but which have a part of their own.
    void add_work(Cycle begin, Cycle end, CyclePart part) {
        add(begin, end, part);
        entries_.back().is_stall = false;
    }

    // The instruction has been stalled since it began, and that wait, or one reason for it, is now over.
    void add_wait(Cycle end, CyclePart part, const Reference& access = {}) {
        cut_off(end);
        add(place_.cycle, end, part, access);
    }

    // An instruction that was dropped may have noted delays which it did not sit out.
    void cut_off(Cycle now) {
        for (auto entry = entries_.rbegin(); entry != entries_.rend() && entry->end > now; ++entry) {
            entry->end = now;
            entry->place.cycle = std::min(entry->place.cycle, now);
        }
    }

    // Gives `take` the entries that end no later than `cycle`, oldest first, and removes them.
    void take_until(Cycle cycle, auto take) {
        while (taken_ < entries_.size() && entries_[taken_].end <= cycle) take(entries_[taken_++]);
        if (2 * taken_ < entries_.size()) return;
        entries_.erase(entries_.begin(), entries_.begin() + static_cast<std::ptrdiff_t>(std::exchange(taken_, 0)));
    }
    [[nodiscard]] std::size_t size() const { return entries_.size() - taken_; }

private:
    Place place_;
    std::vector<Entry> entries_;
    std::size_t taken_ = 0;
};

}  // namespace smpscope
