#include <smpscope.h>

namespace {

[[noreturn]] void thread_entry(void* body, void (*call)(void*)) {
    call(body);
    exit(0);
}

[[noreturn]] void cannot_start_thread(int error) {
    print_error("cannot start a thread: {}\n", describe_error(error));
    exit(1);
}

enum MutexState : u32 { Free, Held, Contended };

}  // namespace

void* Thread::make_stack(u32 reserved, u32 alignment) {
    join();
    stack_ = static_cast<u8*>(malloc(stack_size));
    if (stack_ == nullptr) cannot_start_thread(error::no_memory);
    return reinterpret_cast<void*>(round_down(address_of(stack_) + stack_size - reserved, max(alignment, 16U)));
}

void Thread::launch(void* body, void (*call)(void*)) {
    // The stack as a call of thread_entry would leave it, with no return address.
    u32* frame = static_cast<u32*>(body) - 5;
    frame[0] = 0;
    frame[1] = address_of(body);
    frame[2] = reinterpret_cast<u32>(call);
    pid_ = system_call(Syscall::SpawnThread, reinterpret_cast<u32>(thread_entry), address_of(frame));
    if (pid_ < 0) cannot_start_thread(pid_);
}

int Thread::join() {
    int status = 0;
    if (pid_ == 0) return status;
    // If this is not the thread that made it, it may still be running, and keeps its stack.
    if (wait(&status, exchange(pid_, 0)) < 0) return killed_status;
    free(stack_);
    return status;
}

void Mutex::lock() {
    mark_wait(mark::LockClass::Sleeping);
    if (!state_.compare_and_swap(Free, Held)) {
        // Having slept, we cannot know whether others still do, so we take the lock as Contended.
        while (state_.exchange(Contended) != Free) futex_wait(state_, Contended);
    }
    mark::lock_acquired(this);
}

void Mutex::unlock() {
    mark::lock_release(this);
    if (state_.exchange(Free) == Contended) futex_wake(state_);
}

// The compiler gives each local static variable with a constructor one of these, and tests `done` itself.
struct StaticGuard {
    Atomic<bool> done;
    Atomic<bool> claimed;
};

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the compiler chooses these names

// Returns 1 to the one thread that is to run the constructor.
extern "C" int __cxa_guard_acquire(StaticGuard* guard) {
    if (!guard->claimed.exchange(true)) return 1;
    while (!guard->done.load()) yield();
    mark::observe(&guard->done);
    return 0;
}

extern "C" void __cxa_guard_release(StaticGuard* guard) { guard->done.publish(true); }

// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
