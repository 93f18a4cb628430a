// Switches CPUs between processes. Each CPU runs a loop on a stack of its own, and every switch is to or from that.
#pragma once

#include "guest-kernel/proc/process.h"

namespace scheduler {

[[noreturn]] void run();

// Sets up the stack of a new process, so that its first switch leads to its entry point.
void prepare_first_run(Process& process, Locked<Schedule>& schedule);
void make_runnable(Process& process, Locked<Schedule>& schedule);

// Gives up the CPU, and returns when the process runs again. The caller holds no other spinlock.
void leave_cpu(Locked<Schedule>& schedule, ProcessState state);

// These give up the CPU only if someone is waiting for it: with the same priority or higher, or with a higher one.
void yield();
void yield_to_higher_priority();

// Returns on one of those CPUs.
void set_affinity(CpuSet allowed);

// How long the calling process has run.
Cycles cpu_time();

}  // namespace scheduler
