// A sleeping lock that knows its owner, and goes to the waiter with the highest priority.
//
// With inheritance, the owner runs at the priority of its most urgent waiter, and passes that on if it is itself
// waiting for such a mutex. Threads of middling priority then cannot keep it from finishing.
#pragma once

#include "guest-kernel/sync/wait_channel.h"

enum class Inheritance : bool { Off, On };

class Mutex : public NamedLock {
public:
    constexpr explicit Mutex(const char* name, Inheritance inheritance = Inheritance::Off)
        : NamedLock(name), inherits_(inheritance == Inheritance::On) {}

    void lock();
    void unlock();

    // Sets the priority that the process has when nothing is lent to it.
    static void set_base_priority(Process& process, u32 priority);

private:
    Spinlock& guard();
    static void update_priorities(Process* process);

    bool inherits_;
    Spinlock own_guard_{"mutex"};

    // Under guard():
    Process* owner_ = nullptr;
    WaitChannel waiters_;
    Mutex* next_held_ = nullptr;  // among the owner's mutexes with inheritance
};
