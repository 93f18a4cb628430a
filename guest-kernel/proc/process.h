// What the scheduler runs: a program, one of its threads, or a thread of the kernel.
#pragma once

#include "guest-kernel/abi/syscalls.h"
#include "guest-kernel/arch/trap.h"
#include "guest-kernel/lib/list.h"
#include "guest-kernel/sync/guarded.h"

class Mutex;
class ThreadGroup;

// Its lock is held across every switch to and from the process, and released on the other side. Otherwise a second
// CPU could see the process as runnable, and start on its stack, while the first was still using that.
struct Schedule {
    ProcessState state = ProcessState::Unused;
    bool killable = false;  // while it sleeps
    u32 context = 0;        // its stack pointer while it is not running
    Cycles cpu_time = 0;    // up to `started`
    Cycles started = 0;     // when it last got a CPU
    char name[sizeof ProcessInfo::name] = {};
};

struct alignas(cache_line) Process {
    Guarded<Schedule> schedule{"proc"};

    // Anyone may read these.
    Atomic<bool> killed;   // set under the lock above, unless by the process itself
    Atomic<u32> priority;  // with what is lent to it; set under the run queue's lock
    Atomic<u32> cpu;       // where it runs or last ran; likewise

    // Under the run queue's lock.
    ListLinks<Process> links;
    bool queued = false;

    // Under the lock of priority inheritance.
    struct {
        u32 base_priority = 0;
        Mutex* waiting_for = nullptr;
        Mutex* held = nullptr;
    } loans;

    // Set before it starts, and from then on changed only by itself.
    int pid = 0;
    KernelStack* stack = nullptr;
    CpuSet affinity;
    ThreadGroup* group = nullptr;  // null in a thread of the kernel
    u32 page_directory = 0;
    void (*entry)(void*) = nullptr;
    void* argument = nullptr;
    u32 transaction_depth = 0;
    Ending ending = Ending::Exited;
    Ending child_ending = Ending::Exited;

    // The registers of user mode, at the top of the kernel stack.
    [[nodiscard]] TrapFrame& user_frame() const { return reinterpret_cast<TrapFrame*>(stack->top())[-1]; }
};
