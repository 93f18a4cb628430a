// A slow producer feeds a consumer through one slot. Polling the slot is correct, but keeps a whole CPU busy doing
// nothing, and keeps taking the slot's line from the producer.
#include "guest-kernel/labs/lab.h"
#include "guest-kernel/proc/scheduler.h"
#include "guest-kernel/sync/wait_channel.h"

struct Slot {
    bool full = false;
    u32 item = 0;
};

alignas(cache_line) constinit Guarded<Slot> one_slot{"slot"};

namespace {

void wait_a_moment() {
    for (u32 i = 0; i < 64; ++i) pause();
}

void when_slot_is(bool full, Variant variant, auto action) {
    for (;; wait_a_moment()) {
        auto slot = one_slot.lock();
        while (variant == Variant::Fixed && slot->full != full) sleep(&one_slot, slot);
        if (slot->full != full) continue;
        action(slot->item);
        slot->full = !full;
        if (variant == Variant::Fixed) wakeup(&one_slot);
        return;
    }
}

}  // namespace

bool busy_wait_lab(Variant variant) {
    constexpr u32 items = 20;
    u32 sum = 0;
    Cycles consumer_time = 0;
    const Cycles time = run_together("queue", 2, [&](u32 cpu) {
        const Cycles before = scheduler::cpu_time();
        for (u32 item = 1; item <= items; ++item) {
            if (cpu == 0) {
                spin_for(50'000);
                when_slot_is(false, variant, [&](u32& place) { place = item; });
            } else {
                when_slot_is(true, variant, [&](u32& place) { sum += place; });
            }
        }
        if (cpu == 1) consumer_time = scheduler::cpu_time() - before;
    });
    say("{} items, with a sum of {}, passed in {} cycles\n", items, sum, time);
    say("the consumer used its CPU for {} of them, {}%\n", consumer_time, percent(consumer_time, time));
    return consumer_time > time / 2;
}
