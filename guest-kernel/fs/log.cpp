#include "guest-kernel/fs/log.h"

#include "guest-kernel/dev/console.h"
#include "guest-kernel/dev/ide.h"
#include "guest-kernel/proc/process.h"
#include "guest-kernel/sync/wait_channel.h"
#include "guest-kernel/sys/panic.h"

namespace {

using disk_layout::log_capacity;
using disk_layout::log_header_number;
using disk_layout::log_start;
using disk_layout::LogHeader;

struct LogState {
    u32 open = 0;
    bool committing = false;
    bool closed = false;
    LogHeader changed{};

    [[nodiscard]] bool admits_another() const {
        return !committing && !closed && changed.count + (open + 1) * max_transaction_blocks <= log_capacity;
    }
};

alignas(cache_line) constinit Guarded<LogState> log_state{"log"};

// It belongs to whoever is committing.
struct alignas(disk_layout::block_size) HeaderBlock : LogHeader {
    void read() { ide::read(log_header_number, reinterpret_cast<u8*>(this)); }
    void write() const { ide::write(log_header_number, reinterpret_cast<const u8*>(this)); }
    void clear() {
        count = 0;
        write();
    }
} log_header;

// No transaction is open, so no one changes these blocks meanwhile.
void commit() {
    for (u32 i = 0; i < log_header.count; ++i) ide::write(log_start + i, Block(log_header.homes[i]).data());
    log_header.write();  // the point of no return
    for (const u32 home : Span(log_header.homes, log_header.count)) {
        const Block block(home);
        ide::write(home, block.data());
        block.unpin();
    }
    log_header.clear();  // before the next commit overwrites the blocks that this header speaks of
}

}  // namespace

Transaction::Transaction() {
    if (current_process().transaction_depth++ > 0) return;
    auto log = log_state.lock();
    while (!log->admits_another()) sleep(&log_state, log);
    ++log->open;
}

Transaction::~Transaction() {
    if (--current_process().transaction_depth > 0) return;
    auto log = log_state.lock();
    // The last to finish commits for all.
    if (--log->open == 0 && log->changed.count > 0) {
        log->committing = true;
        static_cast<LogHeader&>(log_header) = log->changed;
        log->changed.count = 0;
        log.unlock();
        commit();
        log_state.lock()->committing = false;
    }
    wakeup(&log_state);
}

void log_change(const Block& block) {
    if (current_process().transaction_depth == 0) panic("block {} is changed outside a transaction", block.number());
    auto log = log_state.lock();
    LogHeader& changed = log->changed;
    for (const u32 home : Span(changed.homes, changed.count)) {
        if (home == block.number()) return;
    }
    if (changed.count == log_capacity) panic("the log is full: a transaction has changed more blocks than it may");
    changed.homes[changed.count++] = block.number();
    log.unlock();
    block.pin();
}

void recover_log() {
    log_header.read();
    if (log_header.count == 0) return;
    if (log_header.count > log_capacity) refuse_to_boot("the disk is damaged: its log has {} blocks", log_header.count);
    const Span homes(log_header.homes, log_header.count);
    for (const u32 home : homes) {
        if (home < disk_layout::inode_start || home >= ide::size_in_blocks()) {
            refuse_to_boot("the disk is damaged: its log would overwrite block {}", home);
        }
    }
    for (u32 i = 0; i < homes.size(); ++i) {
        const Block block(homes[i], Block::Contents::Zeros);
        ide::read(log_start + i, block.data());
        ide::write(homes[i], block.data());
    }
    print("recovered {} blocks from the log\n", homes.size());
    log_header.clear();
}

void close_log() {
    auto log = log_state.lock();
    log->closed = true;
    while (log->open > 0 || log->committing) sleep(&log_state, log);
}
