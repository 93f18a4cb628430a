// fork, exec, exit, wait, kill and the scheduler.
#include "guest-kernel/user/usertests/harness.h"

namespace {

int forked_value = 1;
u32 never_woken;

void fork_copies_memory() {
    const int parent = getpid();
    const int child = spawn([&] {
        expect(getpid() != parent);
        exit(++forked_value + 40);
    });
    expect_equal(status_of(child), 42);
    expect_equal(forked_value, 1);
    expect_equal(wait(), error::no_process);
}

void wait_picks_the_child_asked_for() {
    const int first = spawn([] { exit(1); });
    const int second = spawn([] { exit(-200); });
    const int third = spawn(sleep_for_ever);
    expect_equal(status_of(second), -200);
    await_state(first, ProcessState::Zombie);
    expect_equal(wait(nullptr, any_exited_child), first);
    expect_equal(wait(nullptr, any_exited_child), error::no_process);
    expect_equal(wait(nullptr, 1), error::no_process);
    must(kill(third));
    expect_equal(wait(), third);
}

void exec_passes_arguments() {
    const int child = spawn([] {
        const char* const arguments[] = {"usertests", "--count-arguments", "", "a b", "c", nullptr};
        must(exec("/usertests", arguments));
    });
    expect_equal(status_of(child), 5);
}

// The delays sweep the one event across the other.
void exit_races_with_wait() {
    for (u32 round = 0; round < 16; ++round) {
        const int child = spawn([&] { exit(static_cast<int>(round)); });
        spin_for(round * 1000);
        expect_equal(status_of(child), round);
    }
}

void orphans_go_to_init() {
    int ends[2];
    must(pipe(ends));
    const int child = spawn([&] {
        const int grandchild = spawn(sleep_for_ever);
        write(ends[1], &grandchild, sizeof grandchild);
    });
    int orphan = 0;
    expect_equal(read(ends[0], &orphan, sizeof orphan), sizeof orphan);
    expect_equal(status_of(child), 0);
    ProcessInfo info{};
    expect(find_process(orphan, info));
    expect_equal(info.parent, 1);
    must(kill(orphan));
    while (find_process(orphan, info)) sleep(1);
}

void parent_and_child_exit_at_once() {
    in_parallel(2, [](u32) {
        for (u32 round = 0; round < 6; ++round) {
            const int child = spawn([&] {
                spawn([] {});
                spin_for(round * 3000);
            });
            expect_equal(status_of(child), 0);
        }
    });
}

void kill_ends_every_kind_of_wait() {
    int ends[2];
    int full[2];
    must(pipe(ends));
    must(pipe(full));
    const int sleepers[] = {
        spawn([&] { read(ends[0], ends, 1); }),
        spawn([&] { write(full[1], reinterpret_cast<const void*>(&kill_ends_every_kind_of_wait), 1000); }),
        spawn([] { sleep(UINT32_MAX); }),
        spawn(sleep_for_ever),
        spawn([&] {
            Thread thread(sleep_for_ever);
            thread.join();
        }),
    };
    for (const int pid : sleepers) {
        await_state(pid, ProcessState::Sleeping);
        must(kill(pid));
        expect_equal(status_of(pid), killed_status);
    }
    expect_equal(kill(sleepers[0]), error::no_process);
}

// If the kill were lost, the victim would sleep for ever. It is a thread so that it can say when it is about to.
void kill_races_with_sleep() {
    for (u32 round = 0; round < 40; ++round) {
        Atomic<bool> about_to_sleep;
        Thread victim([&] {
            about_to_sleep.store(true);
            spin_for(round * 100);
            sleep_for_ever();
        });
        while (!about_to_sleep.load()) yield();
        must(kill(victim.pid()));
        expect_equal(victim.join(), killed_status);
    }
}

void kill_races_with_exit() {
    for (u32 round = 0; round < 12; ++round) {
        const int child = spawn([] { exit(7); });
        spin_for(round * 700);
        must(kill(child));
        const int status = status_of(child);
        expect(status == 7 || status == killed_status);
    }
}

void a_spinning_process_is_preempted() {
    must(pin_to_cpu(0));
    const int child = spawn([] {
        for (;;) spin_for(1000);
    });
    yield();
    must(kill(child));
    expect_equal(status_of(child), killed_status);
}

void sleep_takes_its_time() {
    const u32 start = system_info().ticks;
    must(sleep(3));
    expect(system_info().ticks - start >= 3);
}

void affinity_moves_a_process() {
    const u32 cpus = cpu_count();
    for (u32 cpu = 0; cpu < cpus; ++cpu) {
        must(pin_to_cpu(cpu));
        expect_equal(current_cpu(), cpu);
    }
    expect_equal(status_of(spawn([] { exit(static_cast<int>(current_cpu())); })), cpus - 1);
    expect_equal(set_affinity(0), error::bad_argument);
    expect_equal(pin_to_cpu(cpus), error::bad_argument);
}

// All on one CPU: the three threads become runnable in the order 1, 2, 3, and run by priority.
void higher_priority_runs_first() {
    must(pin_to_cpu(0));
    expect_equal(set_priority(priority_levels), error::bad_argument);
    Atomic<u32> gate;
    Atomic<u32> order;
    Thread threads[3];
    for (u32 priority = 1; priority <= 3; ++priority) {
        threads[priority - 1].start([&, priority] {
            set_priority(priority);
            while (gate.load() == 0) futex_wait(gate, 0);
            order.store(order.load() * 10 + priority);
        });
    }
    must(set_priority(0));  // we go on only when they are all asleep
    must(set_priority(priority_levels - 1));
    gate.store(1);
    expect_equal(futex_wake(gate, 3), 3);
    must(set_priority(0));
    expect_equal(order.load(), 321);
}

// There are as many threads as CPUs, and none sleeps. This ends only when every CPU has been woken for one.
void no_cpu_idles_while_a_process_waits() {
    const u32 cpus = cpu_count();
    Atomic<u32> used[max_cpus];
    Atomic<u32> distinct;
    const auto occupy = [&] {
        while (distinct.load() < cpus) {
            if (used[current_cpu()].exchange(1) == 0) distinct.fetch_add(1);
            spin_for(2000);
            pause();
        }
    };
    Thread threads[max_cpus];
    for (u32 i = 1; i < cpus; ++i) threads[i].start(occupy);
    occupy();
}

[[gnu::naked]] void sleep_without_a_stack() {
    asm("1: movl %0, %%eax; movl %1, %%ebx; movl $0, %%ecx; int %2; jmp 1b"
        :
        : "n"(Syscall::FutexWait), "i"(&never_woken), "n"(syscall_vector));
}

// Threads fill the table at less cost than processes.
void the_process_table_fills_up() {
    int threads[max_processes];
    u32 count = 0;
    for (;; ++count) {
        expect(count < max_processes);
        threads[count] = system_call(Syscall::SpawnThread, reinterpret_cast<u32>(sleep_without_a_stack), 0);
        if (threads[count] < 0) break;
    }
    expect_equal(threads[count], error::too_many);
    expect(count > max_processes / 2);
    // An orphan of an earlier test may leave the table just now.
    int result = 0;
    while ((result = fork()) > 0) {
    }
    if (result == 0) exit(0);
    expect_equal(result, error::too_many);
    for (const int pid : Span(threads, count)) must(kill(pid));
    for (const int pid : Span(threads, count)) expect_equal(status_of(pid), killed_status);
    expect_equal(status_of(spawn([] {})), 0);
}

void kernel_primitives_work() {
    const StringView command = "synctests";
    expect_equal(system_call(Syscall::Experiment, address_of(command.begin()), command.size()), 0);
}

}  // namespace

Span<const Test> process_tests() {
    static constexpr Test tests[] = {
        {"process-fork", fork_copies_memory},
        {"process-wait", wait_picks_the_child_asked_for},
        {"process-exec", exec_passes_arguments},
        {"process-exit-wait-race", exit_races_with_wait},
        {"process-orphan", orphans_go_to_init},
        {"process-exit-exit-race", parent_and_child_exit_at_once},
        {"process-kill", kill_ends_every_kind_of_wait},
        {"process-kill-sleep-race", kill_races_with_sleep},
        {"process-kill-exit-race", kill_races_with_exit},
        {"process-preemption", a_spinning_process_is_preempted},
        {"process-sleep", sleep_takes_its_time},
        {"process-affinity", affinity_moves_a_process},
        {"process-priority", higher_priority_runs_first},
        {"process-idle-cpus", no_cpu_idles_while_a_process_waits},
        {"process-table-full", the_process_table_fills_up},
        {"sync-primitives", kernel_primitives_work},
    };
    return tests;
}
