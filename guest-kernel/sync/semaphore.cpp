#include "guest-kernel/sync/semaphore.h"

void Semaphore::down() {
    mark_wait(mark::LockClass::Semaphore);
    Guard held(guard_);
    if (count_ > 0) {
        --count_;
    } else {
        waiters_.wait(held);  // no loop: up() hands the unit to the thread that it wakes, so none can jump the queue
    }
    held.unlock();
    mark::lock_acquired(this);
}

void Semaphore::up() {
    mark::lock_release(this);
    const Guard held(guard_);
    if (waiters_.wake_one() == 0 && count_ < limit_) ++count_;
}
