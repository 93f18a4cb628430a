#include "guest-kernel/sync/sleep_lock.h"

#include "guest-kernel/sys/panic.h"

void SleepLock::lock() {
    mark_wait(mark::LockClass::Sleeping);
    auto state = state_.lock();
    while (state->locked) state->waiters.wait(state);
    state->locked = true;
    state.unlock();
    mark::lock_acquired(this);
}

void SleepLock::unlock() {
    mark::lock_release(this);
    auto state = state_.lock();
    if (!state->locked) panic("sleep lock '{}' is released but not held", name());
    state->locked = false;
    state->waiters.wake_one();
}
