// Workers sleep until there is a job. Waking them all for one job is correct, but all except one get a CPU, fight for
// the lock, find nothing, and go back to sleep.
#include "guest-kernel/labs/lab.h"
#include "guest-kernel/proc/scheduler.h"
#include "guest-kernel/sync/wait_channel.h"

struct JobBoard {
    u32 jobs = 0;
    bool closed = false;
    u32 workers_asleep = 0;
    u32 wakeups_in_vain = 0;
    Cycles worker_time = 0;
    WaitChannel workers;
    WaitChannel manager;
};

alignas(cache_line) constinit Guarded<JobBoard> job_board{"jobs"};

namespace {

constexpr u32 herd_size = 8;
constexpr u32 herd_jobs = 20;

void work_on_jobs() {
    auto board = job_board.lock();
    for (;;) {
        if (++board->workers_asleep == herd_size) board->manager.wake_one();
        board->workers.wait(board);
        if (board->closed) break;
        if (board->jobs > 0) {
            --board->jobs;
        } else {
            ++board->wakeups_in_vain;
        }
    }
    board->worker_time += scheduler::cpu_time();
}

// Each job comes when the workers have all gone back to sleep.
void hand_out_jobs(Variant variant) {
    auto board = job_board.lock();
    for (u32 posted = 0;; ++posted) {
        while (board->workers_asleep < herd_size) board->manager.wait(board);
        if (posted == herd_jobs) break;
        ++board->jobs;
        board->workers_asleep -= variant == Variant::Broken ? board->workers.wake_all() : board->workers.wake_one();
    }
    board->closed = true;
    board->workers.wake_all();
}

}  // namespace

bool thundering_herd_lab(Variant variant) {
    *job_board.lock() = {};
    const auto manager = [variant](u32) { hand_out_jobs(variant); };
    const auto worker = [](u32) { work_on_jobs(); };
    Team team;
    team.add("manager", 0, manager);
    for (u32 i = 1; i <= herd_size; ++i) team.add("worker", i % cpu_count, worker);
    team.run();

    const JobBoard board = *job_board.lock();
    say("{} jobs for {} workers: {} wakeups found nothing to do\n", herd_jobs, herd_size, board.wakeups_in_vain);
    say("the workers used {} cycles of CPU time for each job\n", board.worker_time / herd_jobs);
    return board.wakeups_in_vain > 0;
}
