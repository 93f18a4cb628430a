// A process for each CPU calls setpgid() over and over. Every call takes Linux's tasklist_lock for writing.
#define _GNU_SOURCE
#include <sched.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CALLS = 5000 };

int main(void) {
    const long cpus = sysconf(_SC_NPROCESSORS_ONLN);
    for (long cpu = 0; cpu < cpus; ++cpu) {
        if (fork() != 0) continue;
        cpu_set_t only;
        CPU_ZERO(&only);
        CPU_SET(cpu, &only);
        sched_setaffinity(0, sizeof only, &only);
        for (int call = 0; call < CALLS; ++call) {
            if (setpgid(0, 0) != 0) return 1;
        }
        return 0;
    }
    long finished = 0;
    for (int status = 0; wait(&status) > 0;) finished += status == 0;
    printf("%ld of %ld processes made %d calls each\n", finished, cpus, CALLS);
    return finished != cpus;
}
