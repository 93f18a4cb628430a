// The write-ahead log, which makes each change to the file system all or nothing, whenever the power fails.
//
// Changed blocks stay in the cache until no transaction is open. They are then written to the log, the log's header
// commits them, and only after that do they go to their places. Recovery repeats that last step.
#pragma once

#include "guest-kernel/fs/buffer_cache.h"

// How many different blocks one transaction may change.
constexpr u32 max_transaction_blocks = 24;

// Opening one may wait for a commit, which waits for the open ones. So open it before locking any inode or block.
// A process may nest them; the outermost counts.
class [[nodiscard]] Transaction : Pinned {
public:
    Transaction();
    ~Transaction();
};

// In place of writing the block to the disk.
void log_change(const Block& block);

// Finishes the commit that was under way when the machine stopped, if there was one.
void recover_log();

// Waits until all is on the disk, and lets no transaction start from then on.
void close_log();
