// Ticks. CPU 0 ticks all the time and keeps the clock. The others tick only to end time slices, so idle ones sleep on.
#pragma once

#include "guest-kernel/arch/cpu.h"
#include "guest-kernel/sync/wait_channel.h"

namespace timer {

void start_clock();
// Makes sure that a tick will come on this CPU.
void arm(Cpu& cpu);
void handle_interrupt();

u32 now();
// Sleeps until that many ticks have come. Returns false if killed.
bool sleep_for(u32 count, Killable killable = Killable::No);

}  // namespace timer
