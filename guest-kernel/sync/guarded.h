// Data that can be reached only through its lock.
//
//     Guarded<Queue> queue{"queue"};
//     queue.lock()->push(item);   // held for one statement
//     auto held = queue.lock();   // held to the end of the scope
#pragma once

#include "guest-kernel/sync/spinlock.h"

// Holds any kind of lock until the end of the scope.
template <typename Lock>
class [[nodiscard]] Guard : Pinned {
public:
    [[gnu::always_inline]] explicit Guard(Lock& lock) : lock_(&lock) { lock.lock(); }
    [[gnu::always_inline]] ~Guard() {
        if (lock_ != nullptr) lock_->unlock();
    }

    // For the few places where locks are not released in the reverse of the order they were taken in.
    [[gnu::always_inline]] void unlock() { exchange(lock_, nullptr)->unlock(); }

    // Lets a guard be given to sleep() and its kin, which release the lock and take it again.
    operator Lock&() const { return *lock_; }

private:
    Lock* lock_;
};

// A function that takes one of these says that its caller holds the lock.
template <typename T, typename Lock = Spinlock>
class [[nodiscard]] Locked : public Guard<Lock> {
public:
    [[gnu::always_inline]] Locked(Lock& lock, T& data) : Guard<Lock>(lock), data_(data) {}

    T* operator->() const { return &data_; }
    T& operator*() const { return data_; }

private:
    T& data_;
};

template <typename T, typename Lock = Spinlock>
class Guarded {
public:
    // The arguments go to the lock: its name, and for some kinds more.
    template <typename... Arguments>
    constexpr explicit Guarded(const char* name, Arguments... arguments) : lock_(name, arguments...) {}

    [[gnu::always_inline]] Locked<T, Lock> lock() { return {lock_, data_}; }

    // Releases a lock that was taken on another stack, before a context switch.
    void unlock_after_switch() { lock_.unlock(); }

private:
    Lock lock_;
    T data_{};
};
