// The contents of an inode.
#include "guest-kernel/fs/inode.h"

#include "guest-kernel/fs/log.h"
#include "guest-kernel/fs/volume.h"
#include "guest-kernel/mm/user_memory.h"
#include "guest-kernel/sys/panic.h"

namespace {

using namespace disk_layout;

// Frees a block, and those that it points to `depth` levels down. A file has no holes, so the first zero ends a block.
void free_tree(u32 number, u32 depth) {
    for (u32 slot = 0; depth > 0 && slot < pointers_per_block; ++slot) {
        const u32 child = Block(number).as<u32>()[slot];
        if (child == 0) break;
        free_tree(child, depth - 1);
    }
    volume::free_block(number);
}

}  // namespace

LockedInode::LockedInode(Inode& inode) : inode_(inode), cached_(inode.cached_.lock()) {
    if (cached_->generation == inode.generation_) return;
    const u32 number = inode.number_;
    *cached_ = {inode.generation_,
                Block(inode_start + number / inodes_per_block).as<DiskInode>()[number % inodes_per_block]};
    if (type() == InodeType::Free) panic("the disk is damaged: inode {} has a name, but is free", number);
}

void LockedInode::save() {
    const Block block(inode_start + inode_.number_ / inodes_per_block);
    block.as<DiskInode>()[inode_.number_ % inodes_per_block] = cached_->disk;
    log_change(block);
}

// Returns 0 if the disk is full. The inode's lock covers its blocks of pointers, so none has to be held for long.
u32 LockedInode::map(u32 file_block, bool extend) {
    const BlockPath path = path_to(file_block);
    u32& top = cached_->disk.blocks[path.pointer];
    if (top == 0 && extend) top = volume::allocate_block();
    u32 number = top;
    for (u32 level = 0; level < depth_of(path.pointer) && number != 0; ++level) {
        const u32 parent = number;
        number = Block(parent).as<u32>()[path.slots[level]];
        if (number != 0 || !extend) continue;
        number = volume::allocate_block();
        const Block pointers(parent);
        pointers.as<u32>()[path.slots[level]] = number;
        log_change(pointers);
    }
    if (number == 0 && !extend) panic("the disk is damaged: inode {} lacks block {}", inode_.number_, file_block);
    return number;
}

int LockedInode::read(u32 offset, Span<u8> buffer) {
    const u32 total = offset < size() ? min(buffer.size(), size() - offset) : 0;
    for (u32 done = 0; done < total;) {
        const u32 within = (offset + done) % block_size;
        const u32 count = min(total - done, block_size - within);
        const Block block(disk_block((offset + done) / block_size));
        if (!try_copy(&buffer[done], block.data() + within, count)) return count_or_error(done, error::bad_address);
        done += count;
    }
    return static_cast<int>(total);
}

int LockedInode::write(u32 offset, Span<const u8> bytes) {
    u32 done = 0;
    int failure = 0;
    while (done < bytes.size() && failure == 0) {
        const u32 within = (offset + done) % block_size;
        const u32 count = min(bytes.size() - done, block_size - within);
        const u32 number = map((offset + done) / block_size, true);
        if (number == 0) {
            failure = error::no_space;
            break;
        }
        const Block block(number);
        log_change(block);  // even if the copy fails, as it may have got part of the way
        if (try_copy(block.data() + within, &bytes[done], count)) {
            done += count;
        } else {
            failure = error::bad_address;
        }
    }
    cached_->disk.size = max(size(), offset + done);
    save();
    return count_or_error(done, failure);
}

void LockedInode::truncate() {
    for (u32 pointer = 0; pointer < inode_pointers; ++pointer) {
        if (const u32 number = exchange(cached_->disk.blocks[pointer], 0U)) free_tree(number, depth_of(pointer));
    }
    cached_->disk.size = 0;
    save();
}

void LockedInode::set_links(u32 count) {
    cached_->disk.links = static_cast<u16>(count);
    save();
    mark_if_orphaned();
}

void LockedInode::free() {
    cached_->disk.type = InodeType::Free;
    truncate();
    cached_->generation = 0;  // the next to use the number reads what allocate() has written
    inode_.orphaned_.store(false);
}
