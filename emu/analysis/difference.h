// What changed between two runs. Locks and lines are paired by name, since a rebuilt guest has other addresses.
// What has no name is paired by the code that uses it.
#pragma once

#include <array>

#include "emu/analysis/overview.h"

namespace smpscope {

// Each array has the first run's figure, then the second's.
struct Change {
    std::string name;
    std::array<bool, 2> present{};
    bool has_name = true;
    std::array<Cycle, 2> cycles{};     // a lock's waiting, or a line's stall
    std::array<u64, 2> count{};        // acquisitions, or transfers
    std::array<u64, 2> contentions{};  // of a lock
    std::array<Cycle, 2> hold{};       // of a lock
    std::array<Sharing, 2> sharing{};  // of a line

    // Without a name, what is in one run only may well be in the other too, where other code uses it.
    [[nodiscard]] bool is_unpaired() const { return !has_name && present[0] != present[1]; }
    [[nodiscard]] Cycle size() const { return std::max(cycles[0], cycles[1]) - std::min(cycles[0], cycles[1]); }
};

// Largest change in cycles first.
struct Difference {
    std::vector<Change> locks;
    std::vector<Change> lines;
};

[[nodiscard]] Difference compare(const Overview& first, const Overview& second);

}  // namespace smpscope
