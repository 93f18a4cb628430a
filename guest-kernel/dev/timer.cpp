#include "guest-kernel/dev/timer.h"

#include "guest-kernel/dev/local_apic.h"

namespace timer {
namespace {

alignas(cache_line) constinit Guarded<u32> ticks{"ticks"};

}  // namespace

void start_clock() {
    local_apic::set_timer_mode(local_apic::TimerMode::Periodic);
    arm(this_cpu());
}

void arm(Cpu& cpu) {
    if (!exchange(cpu.timer_armed, true)) local_apic::start_timer(cycles_per_tick);
}

void handle_interrupt() {
    Cpu& cpu = this_cpu();
    if (cpu.index == 0) {
        ++*ticks.lock();
        wakeup(&ticks);
        return;
    }
    cpu.timer_armed = false;
    if (current_stack().process != nullptr) arm(cpu);
}

u32 now() { return *ticks.lock(); }

bool sleep_for(u32 count, Killable killable) {
    auto clock = ticks.lock();
    const u32 start = *clock;
    while (*clock - start < count) {
        if (!sleep(&ticks, clock, killable)) return false;
    }
    return true;
}

}  // namespace timer
