// Decides which process gets which CPU: the highest priority first, and in turn among equals.
//
// A process is queued only if none of its CPUs is idle, and a CPU goes idle only if nothing in the queue may run on
// it. One lock covers both decisions, so no process waits while a CPU that could run it is halted.
#pragma once

#include "guest-kernel/proc/process.h"

namespace run_queue {

// Gives the process to an idle CPU and wakes that, or else queues it and preempts a CPU that has less urgent work.
void add(Process& process);

// What this CPU is to run next. After a null it counts as idle, and will get an interrupt when there is work.
Process* take(u32 cpu);

// Whether a process of at least that priority is waiting and may run on the CPU.
bool has_contender(u32 cpu, u32 priority);

void set_priority(Process& process, u32 priority);

}  // namespace run_queue
