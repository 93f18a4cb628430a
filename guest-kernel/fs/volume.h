// The file system as a whole: its superblock, and which blocks are in use.
#pragma once

#include "guest-kernel/abi/disk_layout.h"
#include "guest-kernel/lib/types.h"

namespace volume {

// Checks the superblock and recovers from a crash. Stops the machine with a message if the disk is not ours.
void mount();

const disk_layout::Superblock& superblock();

// These two are parts of a transaction. A new block holds zeros; 0 means that the disk is full.
[[nodiscard]] u32 allocate_block();
void free_block(u32 number);

u32 free_block_count();

}  // namespace volume
