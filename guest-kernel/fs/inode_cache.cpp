// Which inodes are in memory, and for how long.
#include "guest-kernel/fs/inode.h"
#include "guest-kernel/fs/log.h"
#include "guest-kernel/fs/volume.h"
#include "guest-kernel/sys/panic.h"

namespace {

// One for each open file, and for each process its directory and the three that a system call may need.
constexpr u32 inode_slots = max_open_files + 4 * max_processes;
// Beyond this many, a slot without references is reused rather than a new one taken.
constexpr u32 inodes_kept = 48;

struct InodeIndex {
    struct Slot {
        u32 number;
        u32 references;
    };

    u32 used = 0;
    Slot slots[inode_slots] = {};
};

constinit Inode inodes[inode_slots];
alignas(cache_line) constinit Guarded<InodeIndex> inode_index{"icache"};

}  // namespace

Ref<Inode> Inode::get(u32 number) {
    if (number == 0 || number >= volume::superblock().inodes) panic("the disk is damaged: it has no inode {}", number);
    auto index = inode_index.lock();
    u32 slot = 0;
    u32 spare = index->used;
    for (; slot < index->used && index->slots[slot].number != number; ++slot) {
        if (index->slots[slot].references == 0 && index->used >= inodes_kept) spare = slot;
    }
    if (slot == index->used) {
        slot = spare;
        index->used = max(index->used, slot + 1);
        index->slots[slot].number = number;
        inodes[slot].number_ = number;
        ++inodes[slot].generation_;
        // The disk is read later, by whoever locks the inode: that cannot be done under a spinlock.
    }
    ++index->slots[slot].references;
    return Ref<Inode>::adopt(&inodes[slot]);
}

Ref<Inode> Inode::allocate(InodeType type) {
    using namespace disk_layout;
    const u32 count = volume::superblock().inodes;
    for (u32 first = 0; first < count; first += inodes_per_block) {
        const Block block(inode_start + first / inodes_per_block);
        for (u32 number = max(first, root_inode); number < min(count, first + inodes_per_block); ++number) {
            DiskInode& inode = block.as<DiskInode>()[number - first];
            if (inode.type != InodeType::Free) continue;
            inode = {type, 1, 0, {}};
            log_change(block);
            return get(number);
        }
    }
    return {};
}

void Inode::retain() { ++inode_index.lock()->slots[this - inodes].references; }

void Inode::release() {
    // A loop, because the number is free again before we let go: someone may have made a file of it and removed that.
    for (;;) {
        auto index = inode_index.lock();
        u32& references = index->slots[this - inodes].references;
        if (references > 1 || !orphaned_.load()) {
            --references;
            return;
        }
        index.unlock();  // with no name and no other reference, no one can get at the inode now
        const Transaction transaction;
        LockedInode(*this).free();
    }
}
