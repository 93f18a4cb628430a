#include "guest-kernel/proc/scheduler.h"

#include "guest-kernel/arch/segments.h"
#include "guest-kernel/dev/timer.h"
#include "guest-kernel/mm/shootdown.h"
#include "guest-kernel/proc/process_table.h"
#include "guest-kernel/proc/run_queue.h"
#include "guest-kernel/sys/panic.h"

extern "C" void switch_context(u32* save, u32 load);

namespace scheduler {
namespace {

// What switch_context() finds on a stack that has never run.
struct FirstContext {
    u32 edi, esi, ebx, ebp;
    void (*eip)();
    u32 caller;
};

// What one thread did on this CPU happens before what the next one does on it, and the markers say so.
[[gnu::always_inline]] inline void switch_to(const Process* process, const char* name, u32& save, u32 load) {
    const Cpu& cpu = this_cpu();
    const int pid = process != nullptr ? process->pid : 0;
    mark::publish(&cpu);
    mark::thread_switch(process, name, pid);
    mark::observe(&cpu);
    switch_context(&save, load);
}

[[noreturn]] void first_run() {
    Process& self = current_process();
    this_cpu().interrupts_were_on = true;
    self.schedule.unlock_after_switch();
    self.entry(self.argument);
    exit_process(0);
}

void run_process(Cpu& cpu, Process& process) {
    auto schedule = process.schedule.lock();
    schedule->state = ProcessState::Running;
    process.stack->cpu = &cpu;
    set_kernel_stack(cpu.index, process.stack->top());
    if (process.page_directory != no_page_directory) use_page_directory(process.page_directory);
    timer::arm(cpu);
    schedule->started = rdtsc();

    switch_to(&process, schedule->name, cpu.scheduler_context, schedule->context);

    cpu.interrupts_were_on = false;  // the scheduler takes interrupts only while it is halted
    schedule->cpu_time += rdtsc() - schedule->started;
    // Once its lock is released the process may run elsewhere and free its page tables.
    if (process.page_directory != no_page_directory) use_page_directory(no_page_directory);
    if (schedule->state == ProcessState::Runnable) run_queue::add(process);
}

void yield_to(u32 priority) {
    Process& self = current_process();
    if (!run_queue::has_contender(self.cpu.load(), priority)) return;
    auto schedule = self.schedule.lock();
    leave_cpu(schedule, ProcessState::Runnable);
}

}  // namespace

void run() {
    Cpu& cpu = this_cpu();
    for (;;) {
        if (Process* process = run_queue::take(cpu.index)) {
            run_process(cpu, *process);
        } else {
            // Interrupts have been off since we were counted as idle, so an IPI sent since then ends the halt.
            cpu.halted_since = rdtsc();
            x86::wait_for_interrupt();
        }
    }
}

void prepare_first_run(Process& process, Locked<Schedule>& schedule) {
    process.stack->prepare(nullptr, &process);
    auto* context = reinterpret_cast<FirstContext*>(&process.user_frame()) - 1;
    *context = {0, 0, 0, 0, first_run, 0};
    schedule->context = address_of(context);
}

void make_runnable(Process& process, Locked<Schedule>& schedule) {
    schedule->state = ProcessState::Runnable;
    mark::thread_ready(&process);
    run_queue::add(process);
}

void leave_cpu(Locked<Schedule>& schedule, ProcessState state) {
    if (current_stack().canary != KernelStack::intact) panic("the kernel stack of '{}' has overflowed", schedule->name);
    if (this_cpu().interrupt_depth != 1) panic("'{}' gives up its CPU while it holds a spinlock", schedule->name);
    schedule->state = state;
    // Whether interrupts come back on belongs to this thread, which may continue on another CPU.
    const bool interrupts_were_on = this_cpu().interrupts_were_on;
    switch_to(nullptr, "scheduler", schedule->context, this_cpu().scheduler_context);
    this_cpu().interrupts_were_on = interrupts_were_on;
}

void yield() { yield_to(current_process().priority.load()); }
void yield_to_higher_priority() { yield_to(current_process().priority.load() + 1); }

void set_affinity(CpuSet allowed) {
    Process& self = current_process();
    auto schedule = self.schedule.lock();
    self.affinity = allowed;
    if (!allowed.contains(this_cpu().index)) leave_cpu(schedule, ProcessState::Runnable);
}

Cycles cpu_time() {
    auto schedule = current_process().schedule.lock();
    return schedule->cpu_time + (rdtsc() - schedule->started);
}

}  // namespace scheduler
