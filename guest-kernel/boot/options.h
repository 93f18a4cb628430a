// The kernel's command line, which chooses among designs. The defaults are the plain ones.
#pragma once

#include "guest-kernel/lib/atomic.h"
#include "guest-kernel/lib/string.h"

enum class SpinlockKind : u8 { Tas, Ttas, Ticket, Mcs };
enum class DiskMode : u8 { Pio, Dma, Poll, DmaPoll };

// Written once, before the other CPUs start. Every spinlock reads it, so it shares its line with nothing.
struct alignas(cache_line) BootOptions {
    SpinlockKind spinlock = SpinlockKind::Tas;
    bool per_cpu_pages = false;
    bool hashed_buffers = false;
    DiskMode disk = DiskMode::Pio;
};

extern BootOptions boot_options;

// Stops the machine with a message if an option is wrong.
void parse_boot_options(StringView command_line);
void print_boot_options();
