#include "guest-kernel/sync/read_write_lock.h"

void ReadWriteLock::lock() {
    mark_wait(mark::LockClass::Sleeping);
    auto state = state_.lock();
    if (++state->writers > 1 || state->readers > 0) state->waiting_writers.wait(state);
    state.unlock();
    mark::lock_acquired(this);
}

void ReadWriteLock::unlock() {
    mark::lock_release(this);
    auto state = state_.lock();
    --state->writers;
    state->readers = state->waiting_readers.wake_all();
    if (state->readers == 0) state->waiting_writers.wake_one();
}

void ReadWriteLock::lock_shared() {
    mark_wait(mark::LockClass::Reading);
    auto state = state_.lock();
    if (state->writers > 0) {
        state->waiting_readers.wait(state);
    } else {
        ++state->readers;
    }
    state.unlock();
    mark::lock_acquired(this);
}

void ReadWriteLock::unlock_shared() {
    mark::lock_release(this);
    auto state = state_.lock();
    if (--state->readers == 0) state->waiting_writers.wake_one();
}
