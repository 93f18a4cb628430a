// Condition variables for use with a Mutex, and the monitor that puts the two together.
#pragma once

#include "guest-kernel/sync/mutex.h"

// A signal is only a hint that the condition may hold, as in Mesa: test it again after wait().
class ConditionVariable {
public:
    void wait(Mutex& held) {
        // Taken before the mutex is released, so whoever changes the condition next cannot signal until we are queued.
        auto waiters = waiters_.lock();
        held.unlock();
        waiters->wait(waiters);
        waiters.unlock();
        held.lock();
    }
    void signal() { waiters_.lock()->wake_one(); }
    void broadcast() { waiters_.lock()->wake_all(); }

private:
    Guarded<WaitChannel> waiters_{"condition"};
};

// Data that one thread at a time works on, once it is in the state that the thread needs. No one has to remember to
// signal, at the price of waking waiters whose condition is still false.
template <typename T>
class Monitor {
public:
    constexpr explicit Monitor(const char* name) : data_(name) {}

    void when(auto ready, auto action) {
        auto data = data_.lock();
        while (!ready(*data)) changed_.wait(data);
        action(*data);
        changed_.broadcast();
    }
    void enter(auto action) {
        when([](const T&) { return true; }, action);
    }

private:
    Guarded<T, Mutex> data_;
    ConditionVariable changed_;
};
