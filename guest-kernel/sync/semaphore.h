// Dijkstra's semaphores. Unlike a lock, one has no owner: any thread, or an interrupt handler, may call up().
#pragma once

#include "guest-kernel/sync/wait_channel.h"

class Semaphore : public NamedLock {
public:
    constexpr Semaphore(const char* name, u32 count, u32 limit = UINT32_MAX)
        : NamedLock(name), limit_(limit), count_(count) {}

    // Takes a unit, sleeping until there is one.
    void down();
    // Adds a unit, unless the count is at its limit.
    void up();

private:
    u32 limit_;
    Spinlock guard_{"semaphore"};

    // Under guard_:
    u32 count_;
    WaitChannel waiters_;
};

// Counts no higher than one: two calls of up() with no one waiting let only one down() through.
class BinarySemaphore : public Semaphore {
public:
    constexpr BinarySemaphore(const char* name, bool available) : Semaphore(name, available ? 1 : 0, 1) {}
};
