// A sleeping lock for many readers or one writer. Neither side can starve the other: new readers queue behind a
// waiting writer, and a writer that leaves lets in all the readers that have queued.
#pragma once

#include "guest-kernel/sync/wait_channel.h"

class ReadWriteLock : public NamedLock {
public:
    constexpr explicit ReadWriteLock(const char* name) : NamedLock(name) {}

    void lock();
    void unlock();
    void lock_shared();
    void unlock_shared();

private:
    // Whoever releases the lock also enters those it wakes as the new holders, so they need not test again.
    struct State {
        u32 readers = 0;
        u32 writers = 0;  // the one that holds the lock and those that wait
        WaitChannel waiting_readers;
        WaitChannel waiting_writers;
    };

    Guarded<State> state_{"rwlock"};
};

class [[nodiscard]] SharedGuard : Pinned {
public:
    explicit SharedGuard(ReadWriteLock& lock) : lock_(lock) { lock.lock_shared(); }
    ~SharedGuard() { lock_.unlock_shared(); }

private:
    ReadWriteLock& lock_;
};
