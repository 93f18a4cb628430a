// The consumer locks the shelf, finds it empty, and waits on a semaphore for an item. The producer cannot put one
// there without the lock. A condition variable is a wait that lets the lock go meanwhile.
#include "guest-kernel/dev/timer.h"
#include "guest-kernel/labs/lab.h"
#include "guest-kernel/sync/condition.h"
#include "guest-kernel/sync/semaphore.h"

constinit Guarded<u32, Mutex> shelf{"shelf"};  // how many items are on it
constinit Semaphore items_available{"items", 0};
constinit ConditionVariable shelf_filled;

namespace {

constinit Atomic<bool> consumer_has_looked;  // so that the consumer comes first, however the threads start

// Returns whether it got an item.
bool take_with_semaphore() {
    auto items = shelf.lock();
    consumer_has_looked.store(true);
    items_available.down();
    return exchange(*items, 0U) > 0;
}

bool take_with_condition() {
    auto items = shelf.lock();
    consumer_has_looked.store(true);
    while (*items == 0) shelf_filled.wait(items);
    return exchange(*items, 0U) > 0;
}

void put_item(Variant variant) {
    auto items = shelf.lock();
    ++*items;
    variant == Variant::Broken ? items_available.up() : shelf_filled.signal();
}

}  // namespace

bool sleep_with_lock_lab(Variant variant) {
    Atomic<bool> got_item;
    const auto consumer = [&](u32) {
        got_item.store(variant == Variant::Broken ? take_with_semaphore() : take_with_condition());
    };
    const auto producer = [&](u32) {
        while (!consumer_has_looked.load()) timer::sleep_for(1);
        put_item(variant);
    };
    constexpr u32 watchdog_ticks = 5;
    bool stuck = false;
    const auto watchdog = [&](u32) {
        for (u32 tick = 0; tick < watchdog_ticks && !got_item.load(); ++tick) timer::sleep_for(1);
        stuck = !got_item.load();
        if (!stuck || variant == Variant::Fixed) return;
        items_available.up();
        items_available.down();  // takes back the producer's, for the next run
    };

    *shelf.lock() = 0;
    consumer_has_looked.store(false);
    Team team;
    team.add("consumer", 0, consumer);
    team.add("producer", 1 % cpu_count, producer);
    team.add("watchdog", 0, watchdog);
    team.run();

    if (stuck) {
        say("no item after {} ticks: the consumer slept with the mutex, and the producer slept waiting for it\n",
            watchdog_ticks);
    } else {
        say("the consumer got its item\n");
    }
    return stuck;
}
