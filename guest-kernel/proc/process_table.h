// The life of a process, from its creation to the wait() of its parent.
#pragma once

#include "guest-kernel/proc/process.h"
#include "guest-kernel/sync/wait_channel.h"

// A thread ends when the program that it belongs to does, and wait() passes it over unless given its pid.
enum class Kinship : bool { Child, Thread };

// Returns a process that will run `entry` in the kernel, with the caller's priority and affinity, or null if the
// table is full. The caller finishes setting it up, and then either starts or discards it.
[[nodiscard]] Process* create_process(StringView name, void (*entry)(void*), void* argument);
// Returns its pid.
int start_process(Process& process, Kinship kinship = Kinship::Child);
void discard_process(Process& process);

// Its children become init's.
[[noreturn]] void exit_process(int status);
// Waits for that child, or any_child, to exit. Returns its pid or an error.
int wait_for_child(int pid, int& status, Killable killable);
// The process exits when it is next about to run in user mode. If it sleeps killably, it is woken for that.
int kill_process(int pid);

// Returns false if that slot of the table is free.
bool describe_process(u32 slot, ProcessInfo& info);
