// Lists the processes and threads.
#include <smpscope.h>

int main() {
    constexpr const char* states[] = {"new", "runnable", "running", "sleeping", "zombie"};
    print("  PID PARENT STATE    PRIORITY CPU       CYCLES NAME\n");
    for (u32 slot = 0; slot < max_processes; ++slot) {
        ProcessInfo info{};
        if (process_info(slot, info) < 0) continue;
        print("{:5} {:6} {:<8} {:8} {:3} {:12} {}\n", info.pid, info.parent, states[static_cast<u32>(info.state)],
              info.priority, info.cpu, info.cpu_time, info.name);
    }
    return 0;
}
