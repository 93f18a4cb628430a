#include "guest-kernel/proc/process_table.h"

#include "guest-kernel/mm/shootdown.h"
#include "guest-kernel/proc/scheduler.h"
#include "guest-kernel/proc/thread_group.h"
#include "guest-kernel/sys/panic.h"

constinit Process processes[max_processes];
KernelStack process_stacks[max_processes];

namespace {

constexpr int init_pid = 1;

// How a process stands to the others. One lock covers all of it, so that an exit cannot slip past a wait.
struct Relations {
    int pid = 0;     // 0 in a free slot
    int parent = 0;  // 0 until it has started
    int leader = 0;  // the pid of its program's first thread
    int status = 0;
    bool exited = false;
    bool joinable = false;  // only wait() with its pid finds it
};

struct ProcessTable {
    Relations slots[max_processes];
    u32 slots_used = 0;  // none beyond these has ever been
    int last_pid = 0;

    Span<Relations> all() { return {slots, slots_used}; }
    Relations& of(const Process& process) { return slots[&process - processes]; }
    Process& process(const Relations& relations) { return processes[&relations - slots]; }

    Relations* find(int pid) {
        for (Relations& relations : all()) {
            if (relations.pid == pid) return &relations;
        }
        return nullptr;
    }

    Process* claim() {
        Relations* slot = find(0);
        if (slot == nullptr && slots_used == max_processes) return nullptr;
        if (slot == nullptr) slot = &slots[slots_used++];
        *slot = {.pid = ++last_pid};
        process(*slot).pid = last_pid;
        return &process(*slot);
    }

    // A parent sleeps on its own slot.
    void wake_parent(const Relations& child) { wakeup(find(child.parent)); }
};

alignas(cache_line) constinit Guarded<ProcessTable> process_table{"ptable"};

void kill(Process& process) {
    auto schedule = process.schedule.lock();
    process.killed.store(true);
    if (schedule->state == ProcessState::Sleeping && schedule->killable) scheduler::make_runnable(process, schedule);
}

void kill_threads_of(const Process& leader) {
    auto table = process_table.lock();
    for (const Relations& other : table->all()) {
        if (other.leader == leader.pid && other.pid != leader.pid) kill(table->process(other));
    }
}

void leave_group(Process& self) {
    kill_threads_of(self);
    {
        const InterruptsOff off;
        self.page_directory = no_page_directory;
        use_page_directory(no_page_directory);
    }
    exchange(self.group, nullptr)->release();
}

void free_slot(Locked<ProcessTable>& table, Process& process) {
    // A zombie holds this lock until it is off its stack.
    process.schedule.lock()->state = ProcessState::Unused;
    mark::memory_freed(process.stack, sizeof(KernelStack));
    table->of(process) = {};
}

}  // namespace

Process* create_process(StringView name, void (*entry)(void*), void* argument) {
    Process* process = process_table.lock()->claim();
    if (process == nullptr) return nullptr;
    const Process* creator = current_stack().process;
    process->stack = &process_stacks[process - processes];
    process->entry = entry;
    process->argument = argument;
    process->affinity = creator != nullptr ? creator->affinity : CpuSet::first(cpu_count);
    process->loans.base_priority = creator != nullptr ? creator->loans.base_priority : default_priority;
    process->priority.store(process->loans.base_priority);
    process->killed.store(false);
    process->ending = Ending::Exited;

    auto schedule = process->schedule.lock();
    *schedule = {};
    name.copy_to(schedule->name);
    scheduler::prepare_first_run(*process, schedule);
    return process;
}

int start_process(Process& process, Kinship kinship) {
    const Process* creator = current_stack().process;
    auto table = process_table.lock();
    Relations& relations = table->of(process);
    relations.parent = creator != nullptr ? creator->pid : 0;
    relations.leader = process.pid;
    if (kinship == Kinship::Thread) {
        relations.leader = table->of(*creator).leader;
        relations.joinable = true;
        // If the program is ending, kill_threads_of() has been by already, and has killed the creator.
        process.killed.store(creator->killed.load());
    }
    auto schedule = process.schedule.lock();
    mark::thread_start(&process);
    scheduler::make_runnable(process, schedule);
    return relations.pid;
}

void discard_process(Process& process) {
    auto table = process_table.lock();
    free_slot(table, process);
}

void exit_process(int status) {
    Process& self = current_process();
    if (self.pid == init_pid) panic("init has exited with status {}", status);
    if (self.group != nullptr) leave_group(self);

    auto table = process_table.lock();
    for (Relations& child : table->all()) {
        if (child.parent != self.pid) continue;
        child.parent = init_pid;
        child.joinable = false;
        if (child.exited) table->wake_parent(child);
    }
    Relations& relations = table->of(self);
    relations.status = status;
    relations.exited = true;
    table->wake_parent(relations);

    // The parent needs the table to see the exit and our lock to free the slot. Taking the one before we release the
    // other keeps it away from this stack until we have left it.
    auto schedule = self.schedule.lock();
    table.unlock();
    scheduler::leave_cpu(schedule, ProcessState::Zombie);
    panic("process {} has run again after its exit", self.pid);
}

int wait_for_child(int pid, int& status, Killable killable) {
    if (pid < any_exited_child) return error::bad_argument;
    Process& self = current_process();
    auto table = process_table.lock();
    for (;;) {
        bool found = false;
        for (const Relations& child : table->all()) {
            if (child.parent != self.pid || (pid < 0 ? child.joinable : child.pid != pid)) continue;
            found = true;
            if (!child.exited) continue;
            status = child.status;
            pid = child.pid;
            self.child_ending = table->process(child).ending;
            if (child.joinable && self.child_ending == Ending::Crashed) self.ending = Ending::Crashed;
            free_slot(table, table->process(child));
            return pid;
        }
        if (!found || pid == any_exited_child) return error::no_process;
        if (!sleep(&table->of(self), table, killable)) return error::killed;
    }
}

int kill_process(int pid) {
    if (pid <= init_pid) return error::bad_argument;
    auto table = process_table.lock();
    const Relations* victim = table->find(pid);
    if (victim == nullptr || victim->parent == 0) return error::no_process;
    kill(table->process(*victim));
    return 0;
}

bool describe_process(u32 slot, ProcessInfo& info) {
    auto table = process_table.lock();
    const Relations& relations = table->slots[slot];
    if (relations.leader == 0) return false;
    Process& process = processes[slot];
    auto schedule = process.schedule.lock();
    info.pid = relations.pid;
    info.parent = relations.parent;
    info.state = schedule->state;
    info.priority = process.priority.load();
    info.cpu = process.cpu.load();
    info.cpu_time = schedule->cpu_time + (schedule->state == ProcessState::Running ? rdtsc() - schedule->started : 0);
    memcpy(info.name, schedule->name, sizeof info.name);
    return true;
}
