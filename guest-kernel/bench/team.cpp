#include "guest-kernel/bench/team.h"

#include "guest-kernel/bench/experiment.h"
#include "guest-kernel/proc/process_table.h"
#include "guest-kernel/sync/wait_channel.h"

void Team::add(const char* name, u32 cpu, u32 priority, const void* body, void (*call)(const void*, u32)) {
    const auto entry = [](void* argument) {
        const Member& member = *static_cast<const Member*>(argument);
        const bool is_measured = member.team->is_measured_;
        if (is_measured) mark::region_begin();
        member.call(member.body, member.index);
        if (is_measured) mark::region_end();
    };
    Process* process = create_process(name, entry, &members_[size_]);
    if (process == nullptr) {
        complete_ = false;
        return;
    }
    process->affinity = CpuSet::only(cpu);
    process->loans.base_priority = priority;
    process->priority.store(priority);
    members_[size_] = {process, body, call, size_, this};
    ++size_;
}

void Team::start() {
    if (!complete_) {
        while (size_ > 0) discard_process(*members_[--size_].process);
        return abandon_experiment("there are too many processes");
    }
    const InterruptsOff off;  // or the member for this CPU could take it from us before the rest are started
    for (const Member& member : Span(members_, size_)) start_process(*member.process);
}

void Team::join() {
    int status = 0;
    while (size_ > 0) wait_for_child(members_[--size_].process->pid, status, Killable::No);
}

struct FinishLine::Gate {
    Spinlock lock{"finish_line"};
    WaitChannel sleeper;
    bool is_open = false;
};

void FinishLine::wait(u32 index) {
    Gate own;
    gates_[index] = &own;
    if (arrived_.fetch_add(1) + 1 < threads_) {
        Guard held(own.lock);
        while (!own.is_open) own.sleeper.wait(held);
        return;
    }
    for (Gate* gate : Span(gates_, threads_)) {
        const Guard held(gate->lock);
        gate->is_open = true;
        gate->sleeper.wake_one();
    }
}
