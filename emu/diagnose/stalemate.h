// Finds threads that will wait for ever: those in a cycle of lock waits, and those that have missed their wakeup.
#pragma once

#include "emu/diagnose/guest_state.h"

namespace smpscope {

// Markers come a little before or after what they mark, and a lock may only be tried for. What has stood this long
// is neither.
inline constexpr Cycle settling_time = 100'000;

struct Deadlock {
    // The hold is what keeps the wait from ending. Its owner is the thread of the next link.
    struct Link {
        LockClaim wait;
        LockClaim hold;
    };

    std::vector<Link> links;

    [[nodiscard]] Cycle formed() const;
    [[nodiscard]] Finding describe(const GuestState& state) const;
};

// The cycles that have stood unchanged since `cycle`.
[[nodiscard]] std::vector<Deadlock> find_deadlocks(const GuestState& state, Cycle cycle);

// Whether the thread has slept since `cycle` through a wakeup that came between its test and its sleep.
[[nodiscard]] bool has_lost_wakeup(const GuestState& state, ThreadKey key, Cycle cycle);
[[nodiscard]] Finding describe_lost_wakeup(const GuestState& state, const Slumber& sleep);

// For a state that has a double_run().
[[nodiscard]] Finding describe_double_run(const GuestState& state);

// The code that chose to sleep or to wake, below the functions that do it.
[[nodiscard]] std::string place_of_sleep(const StackText& stack);

}  // namespace smpscope
