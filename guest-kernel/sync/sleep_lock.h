// The simplest lock whose waiters sleep. It may be held across disk transfers, but not used by an interrupt handler.
#pragma once

#include "guest-kernel/sync/wait_channel.h"

class SleepLock : public NamedLock {
public:
    constexpr explicit SleepLock(const char* name) : NamedLock(name) {}

    void lock();
    void unlock();

private:
    struct State {
        bool locked = false;
        WaitChannel waiters;
    };

    Guarded<State> state_{"sleeplock"};
};
