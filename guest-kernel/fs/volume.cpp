#include "guest-kernel/fs/volume.h"

#include "guest-kernel/dev/console.h"
#include "guest-kernel/dev/ide.h"
#include "guest-kernel/fs/inode.h"
#include "guest-kernel/fs/log.h"
#include "guest-kernel/sys/panic.h"

namespace volume {
namespace {

using namespace disk_layout;

Superblock super;

// The lock of the bitmap's buffer is what keeps two CPUs from taking the same block.
u32 claim_free_block() {
    for (u32 first = 0; first < super.blocks; first += bits_per_block) {
        const Block bitmap(super.bitmap_start() + first / bits_per_block);
        const Span<u32> words = bitmap.as<u32>();
        for (u32 i = 0; i < words.size(); ++i) {
            if (words[i] == UINT32_MAX) continue;
            const auto bit = static_cast<u32>(__builtin_ctz(~words[i]));
            const u32 number = first + i * 32 + bit;
            if (number >= super.blocks) return 0;
            words[i] |= 1U << bit;
            log_change(bitmap);
            return number;
        }
    }
    return 0;
}

// A file that was open when its last name went is still on the disk if the machine stopped before it was closed.
void free_orphans() {
    for (u32 number = root_inode; number < super.inodes; ++number) {
        const DiskInode inode =
            Block(inode_start + number / inodes_per_block).as<DiskInode>()[number % inodes_per_block];
        if (inode.type == InodeType::Free || inode.links > 0) continue;
        const Ref<Inode> orphan = Inode::get(number);
        LockedInode(*orphan).mark_if_orphaned();
        print("freeing inode {}, which has no name\n", number);
    }
}

}  // namespace

void mount() {
    if (ide::size_in_blocks() > superblock_number) super = Block(superblock_number).as<Superblock>()[0];
    if (super.magic != magic) {
        refuse_to_boot("the disk has no file system of this kernel: `smpscope guest export DIR` writes one that has");
    }
    if (super.version != version) {
        refuse_to_boot("the disk's file system has version {}, and this kernel reads {}", super.version, version);
    }
    if (!super.sizes_fit() || super.blocks > ide::size_in_blocks()) {
        refuse_to_boot(
            "the disk is damaged or cut short: it has {} blocks, and its file system claims {} with {} inodes",
            ide::size_in_blocks(), super.blocks, super.inodes);
    }
    recover_log();
    free_orphans();
}

const Superblock& superblock() { return super; }

u32 allocate_block() {
    const u32 number = claim_free_block();
    if (number != 0) log_change(Block(number, Block::Contents::Zeros));
    return number;
}

void free_block(u32 number) {
    if (number < super.data_start() || number >= super.blocks) panic("block {} is freed, but holds no data", number);
    const Block bitmap(super.bitmap_start() + number / bits_per_block);
    u32& word = bitmap.as<u32>()[number % bits_per_block / 32];
    const u32 bit = 1U << number % 32;
    if ((word & bit) == 0) panic("block {} is freed twice", number);
    word &= ~bit;
    log_change(bitmap);
}

u32 free_block_count() {
    u32 count = super.blocks;
    for (u32 number = super.bitmap_start(); number < super.data_start(); ++number) {
        const Block bitmap(number);
        for (u32 word : bitmap.as<u32>()) {
            if (word == UINT32_MAX) count -= 32;
            for (; word != 0 && word != UINT32_MAX; word &= word - 1) --count;
        }
    }
    return count;
}

}  // namespace volume
