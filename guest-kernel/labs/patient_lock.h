// A test-and-set lock that gives up in the end, so that a lab can deadlock and still tell the tale. Unlike a Spinlock,
// it leaves interrupts alone and does not check who holds it.
#pragma once

#include "guest-kernel/lib/atomic.h"
#include "guest-kernel/lib/named_lock.h"

// Far longer than any lab holds a lock, so whoever has waited that long would have waited for ever.
constexpr u32 patience = 500'000;

class alignas(cache_line) PatientLock : public NamedLock {
public:
    constexpr explicit PatientLock(const char* name) : NamedLock(name) {}

    [[nodiscard, gnu::noinline]] bool lock() {
        mark_wait(mark::LockClass::Spinning);
        const Cycles deadline = rdtsc() + patience;
        while (locked_.load() || locked_.exchange(true)) {
            if (rdtsc() < deadline) continue;
            mark::lock_abandoned(this);
            return false;
        }
        mark::lock_acquired(this);
        return true;
    }

    [[gnu::noinline]] void unlock() {
        mark::lock_release(this);
        locked_.store(false);
    }

private:
    Atomic<bool> locked_;
};
