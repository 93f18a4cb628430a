#include "guest-kernel/sync/mutex.h"

#include "guest-kernel/proc/run_queue.h"
#include "guest-kernel/sys/panic.h"

namespace {

// A loan of priority follows a chain of mutexes and owners. One lock for all of them lets it do so in any order.
constinit Spinlock inheritance_lock{"inheritance"};

}  // namespace

Spinlock& Mutex::guard() { return inherits_ ? inheritance_lock : own_guard_; }

void Mutex::lock() {
    Process& self = current_process();
    mark_wait(mark::LockClass::Sleeping);
    Guard held(guard());
    if (owner_ == &self) panic("mutex '{}' is locked again by its owner, process {}", name(), self.pid);
    while (owner_ != nullptr) {
        if (inherits_) {
            self.loans.waiting_for = this;
            for (Mutex* mutex = this; mutex != nullptr; mutex = mutex->owner_->loans.waiting_for) {
                if (mutex->owner_ == nullptr || mutex->owner_->priority.load() >= self.priority.load()) break;
                run_queue::set_priority(*mutex->owner_, self.priority.load());
            }
        }
        waiters_.wait(held);
    }
    owner_ = &self;
    if (inherits_) {
        self.loans.waiting_for = nullptr;
        next_held_ = exchange(self.loans.held, this);
        update_priorities(&self);  // those who are still waiting now wait for us
    }
    held.unlock();
    mark::lock_acquired(this);
}

void Mutex::unlock() {
    Process& self = current_process();
    mark::lock_release(this);
    const Guard held(guard());
    if (owner_ != &self) panic("mutex '{}' is unlocked by process {}, which does not own it", name(), self.pid);
    owner_ = nullptr;
    waiters_.wake_most_urgent();
    if (!inherits_) return;
    Mutex** link = &self.loans.held;
    while (*link != this) link = &(*link)->next_held_;
    *link = next_held_;
    update_priorities(&self);
}

void Mutex::set_base_priority(Process& process, u32 priority) {
    const Guard held(inheritance_lock);
    process.loans.base_priority = priority;
    update_priorities(&process);
}

// Gives the process the priority that is due to it, then does so for the owner that it waits for, and so on.
void Mutex::update_priorities(Process* process) {
    while (process != nullptr) {
        u32 due = process->loans.base_priority;
        for (const Mutex* mutex = process->loans.held; mutex != nullptr; mutex = mutex->next_held_) {
            if (const Process* waiter = mutex->waiters_.most_urgent()) due = max(due, waiter->priority.load());
        }
        if (due == process->priority.load()) return;
        run_queue::set_priority(*process, due);
        process = process->loans.waiting_for != nullptr ? process->loans.waiting_for->owner_ : nullptr;
    }
}
