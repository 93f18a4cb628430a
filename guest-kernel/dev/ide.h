// The disk: the master on the primary IDE channel. Data moves through a port (PIO) or by bus-master DMA, and the end
// of a transfer is learned from an interrupt or by polling.
#pragma once

#include "guest-kernel/boot/options.h"

namespace ide {

// Stops the machine with a message if there is no disk.
void start();
void handle_interrupt();

u32 size_in_blocks();

// These return when the transfer is over. `data` is one block of kernel memory, aligned to its size.
void read(u32 block, u8* data, DiskMode mode = boot_options.disk);
void write(u32 block, const u8* data);

}  // namespace ide
