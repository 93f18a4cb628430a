#include "guest-kernel/proc/run_queue.h"

#include "guest-kernel/dev/local_apic.h"

namespace run_queue {
namespace {

// The length of the queue, so that a tick on a CPU that no one else wants takes no lock.
alignas(cache_line) constinit Atomic<u32> queue_length;

class RunQueue {
public:
    void add(Process& process) {
        const CpuSet idle = idle_ & process.affinity;
        if (idle.empty()) {
            waiting_[process.priority.load()].push_back(process);
            process.queued = true;
            queue_length.store(queue_length.load() + 1);
            return preempt_for(process);
        }
        // This CPU is idle if we are in an interrupt handler on it, and then needs no IPI. The process's last CPU is
        // the next best, as its caches may still be warm.
        const u32 here = this_cpu().index;
        const u32 last = process.cpu.load();
        const u32 cpu = idle.contains(here) ? here : idle.contains(last) ? last : idle.lowest();
        idle_.remove(cpu);
        handed_.add(cpu);
        assign(cpu, process);
        if (cpu != here) local_apic::send(cpu, Vector::Reschedule);
    }

    Process* take(u32 cpu) {
        if (handed_.contains(cpu)) {
            handed_.remove(cpu);
            return running_[cpu];
        }
        Process* process = first_for(cpu, 0);
        if (process == nullptr) {
            idle_.add(cpu);
            running_[cpu] = nullptr;
        } else {
            remove(*process);
            assign(cpu, *process);
        }
        return process;
    }

    [[nodiscard]] Process* first_for(u32 cpu, u32 least_priority) const {
        if (queue_length.load() == 0) return nullptr;
        for (u32 priority = priority_levels; priority-- > least_priority;) {
            for (Process& process : waiting_[priority]) {
                if (process.affinity.contains(cpu)) return &process;
            }
        }
        return nullptr;
    }

    void set_priority(Process& process, u32 priority) {
        const bool was_queued = process.queued;
        if (was_queued) remove(process);
        process.priority.store(priority);
        if (was_queued) return add(process);

        const u32 cpu = process.cpu.load();
        if (running_[cpu] != &process) return;
        priorities_[cpu] = static_cast<u8>(priority);
        if (first_for(cpu, priority + 1) != nullptr) local_apic::send(cpu, Vector::Reschedule);
    }

private:
    void remove(Process& process) {
        waiting_[process.priority.load()].remove(process);
        process.queued = false;
        queue_length.store(queue_length.load() - 1);
    }

    void assign(u32 cpu, Process& process) {
        running_[cpu] = &process;
        priorities_[cpu] = static_cast<u8>(process.priority.load());
        process.cpu.store(cpu);
    }

    // If the victim is this very CPU, the IPI arrives as soon as it holds no spinlock: just when it can switch.
    void preempt_for(const Process& process) {
        u32 victim = max_cpus;
        u32 lowest = process.priority.load();
        for (u32 cpu = 0; cpu < cpu_count; ++cpu) {
            if (priorities_[cpu] >= lowest || running_[cpu] == nullptr || !process.affinity.contains(cpu)) continue;
            victim = cpu;
            lowest = priorities_[cpu];
        }
        if (victim == max_cpus) return;
        priorities_[victim] = static_cast<u8>(process.priority.load());  // so that the next one picks another
        local_apic::send(victim, Vector::Reschedule);
    }

    CpuSet idle_;
    CpuSet handed_;  // these were idle, and have yet to pick up their entry of running_
    List<Process> waiting_[priority_levels];
    u8 priorities_[max_cpus] = {};
    Process* running_[max_cpus] = {};
};

alignas(cache_line) constinit Guarded<RunQueue> cpu_queue{"runqueue"};

}  // namespace

void add(Process& process) { cpu_queue.lock()->add(process); }
Process* take(u32 cpu) { return cpu_queue.lock()->take(cpu); }
void set_priority(Process& process, u32 priority) { cpu_queue.lock()->set_priority(process, priority); }

bool has_contender(u32 cpu, u32 priority) {
    return queue_length.load() != 0 && cpu_queue.lock()->first_for(cpu, priority) != nullptr;
}

}  // namespace run_queue
