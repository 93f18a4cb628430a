// Sleeping until something happens. The pattern is always the same:
//
//     auto state = thing.lock();
//     while (!state->ready) state->channel.wait(state);     // or sleep(&state->ready, state)
//
// The lock is given up only once the sleeper is sure to be found, so no wakeup can fall between test and sleep. The
// test is in a loop since someone else may get there first.
#pragma once

#include "guest-kernel/lib/list.h"
#include "guest-kernel/sync/guarded.h"

// Whether kill() ends the sleep. Waits that are sure to be short, such as for the disk, are not killable.
enum class Killable : bool { No, Yes };

// A queue of sleepers. It has no lock of its own: all its users hold the spinlock that guards what they wait for.
// Several kinds of sleeper can share one queue by giving different keys.
class WaitChannel {
public:
    static constexpr u32 everyone = UINT32_MAX;

    // Returns false if it was a kill that ended the sleep, or prevented it.
    bool wait(Spinlock& held, Killable killable = Killable::No, const void* key = nullptr);

    // These wake the longest sleepers first, and return how many they woke.
    u32 wake(u32 count, const void* key = nullptr);
    u32 wake_one() { return wake(1); }
    u32 wake_all() { return wake(everyone); }

    // The sleeper with the highest priority, the longest among equals; null if there is none.
    [[nodiscard]] Process* most_urgent() const;
    void wake_most_urgent();

private:
    // Lives on the sleeper's stack.
    struct Sleeper {
        ListLinks<Sleeper> links;
        Process& process;
        const void* key;
        bool woken = false;
    };

    [[nodiscard]] Sleeper* most_urgent_sleeper() const;
    bool wake(Sleeper& sleeper);

    List<Sleeper> sleepers_;
};

// The same without a queue to declare: any address serves as the channel, and wakeup() wakes all that sleep on it.
bool sleep(const void* channel, Spinlock& held, Killable killable = Killable::No);
void wakeup(const void* channel);
