// Files and directories by number, and the cache that keeps one copy in memory of each that is in use.
//
// A Ref<Inode> keeps an inode from being freed; a LockedInode gives access to it. No thread locks two inodes at once,
// or drops a reference while it has one locked, so there is no order among inodes to get wrong.
#pragma once

#include "guest-kernel/lib/ref.h"
#include "guest-kernel/sync/sleep_lock.h"

using disk_layout::InodeType;

constexpr u32 max_open_files = 256;

class alignas(cache_line) Inode {
public:
    static Ref<Inode> get(u32 number);
    // A new inode with one link, as part of a transaction; null if the disk has none left.
    static Ref<Inode> allocate(InodeType type);

    void retain();
    // When the last reference to an inode with no name goes, so does the inode.
    void release();

    [[nodiscard]] u32 number() const { return number_; }

private:
    friend class LockedInode;

    struct Cached {
        u32 generation = 0;  // the copy is good if this is the inode's
        disk_layout::DiskInode disk{};
    };

    // These two change only under the cache's lock, while there is no reference.
    u32 number_ = 0;
    u32 generation_ = 0;
    Atomic<bool> orphaned_;
    Guarded<Cached, SleepLock> cached_{"inode"};
};

// Whatever changes the inode has to be part of a transaction.
class [[nodiscard]] LockedInode {
public:
    explicit LockedInode(Inode& inode);

    [[nodiscard]] InodeType type() const { return cached_->disk.type; }
    [[nodiscard]] u32 links() const { return cached_->disk.links; }
    [[nodiscard]] u32 size() const { return cached_->disk.size; }

    // The bytes may be in user memory. The result is how many were moved, or an error if none were. A write starts
    // within the file or at its end.
    int read(u32 offset, Span<u8> buffer);
    int write(u32 offset, Span<const u8> bytes);

    template <typename T>
    [[nodiscard]] bool read_object(u32 offset, T& object) {
        return read(offset, {reinterpret_cast<u8*>(&object), sizeof object}) == sizeof object;
    }

    // The disk block that holds that block of the file, which must lie within it.
    u32 disk_block(u32 file_block) { return map(file_block, false); }

    void truncate();
    void set_links(u32 count);
    void mark_if_orphaned() { inode_.orphaned_.store(links() == 0); }

private:
    friend class Inode;

    u32 map(u32 file_block, bool extend);
    void free();
    void save();

    Inode& inode_;
    Locked<Inode::Cached, SleepLock> cached_;
};
