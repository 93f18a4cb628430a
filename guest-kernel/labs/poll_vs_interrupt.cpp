// Reads the disk both ways. Polling sees the end of a transfer at once but keeps the CPU for all of it. An interrupt
// frees the CPU meanwhile, and adds a handler, a wakeup and two context switches to the wait.
#include "guest-kernel/dev/ide.h"
#include "guest-kernel/labs/lab.h"
#include "guest-kernel/sync/interrupts.h"

alignas(disk_layout::block_size) u8 block_read[disk_layout::block_size];

namespace {

Cycles halted_time() { return InterruptsOff().cpu().halted_time; }

// On CPU 0, which also takes the disk's interrupts, so that all of the cost falls on one CPU.
void measure_reads(const char* name, DiskMode mode) {
    constexpr u32 reads = 16;
    Cycles halted = 0;
    const Cycles time = run_together("reader", 1, [&](u32) {
        const Cycles before = halted_time();
        for (u32 block = 0; block < reads; ++block) ide::read(block, block_read, mode);
        halted = halted_time() - before;
    });
    say("{:<10} {:10} {:10} {:6}%\n", name, time / reads, (time - halted) / reads, percent(time - halted, time));
}

}  // namespace

void poll_vs_interrupt_lab() {
    const bool dma = boot_options.disk == DiskMode::Dma || boot_options.disk == DiskMode::DmaPoll;
    say("lab poll-vs-interrupt: cycles to read a block by {}\n", dma ? "DMA" : "PIO");
    say("{:<10} {:10} {:10} {:7}\n", "", "latency", "CPU time", "busy");
    measure_reads("polling", dma ? DiskMode::DmaPoll : DiskMode::Poll);
    measure_reads("interrupt", dma ? DiskMode::Dma : DiskMode::Pio);
}
