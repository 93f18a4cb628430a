// The file system as it lies on the disk. The kernel, the image builder and the checker all follow this header.
//
//   | unused | superblock | log header | log blocks | inodes | bitmap of used blocks | data |
#pragma once

#include <stdint.h>

namespace disk_layout {

constexpr uint32_t magic = 0x53504d53;  // "SMPS"
constexpr uint32_t version = 1;

constexpr uint32_t block_size = 1024;
constexpr uint32_t superblock_number = 1;
constexpr uint32_t log_header_number = 2;
constexpr uint32_t log_start = 3;
constexpr uint32_t log_capacity = 96;
constexpr uint32_t inode_start = log_start + log_capacity;

constexpr uint32_t bits_per_block = block_size * 8;
// One transaction may touch the whole bitmap, so the log puts a bound on the size of the disk.
constexpr uint32_t max_bitmap_blocks = 4;
constexpr uint32_t max_blocks = max_bitmap_blocks * bits_per_block;

// A transaction is committed once its header is on the disk. The header fits one sector, so that is all or nothing.
struct LogHeader {
    uint32_t count;
    uint32_t homes[log_capacity];  // where each block of the log belongs
};
static_assert(sizeof(LogHeader) <= 512);

enum class InodeType : uint16_t { Free, Directory, File, Console };

constexpr uint32_t direct_blocks = 12;
constexpr uint32_t pointers_per_block = block_size / sizeof(uint32_t);
constexpr uint32_t inode_pointers = direct_blocks + 2;

struct DiskInode {
    InodeType type;
    uint16_t links;  // the names that lead here, apart from "." and ".."; the root counts one
    uint32_t size;
    uint32_t blocks[inode_pointers];  // the direct blocks, a block of pointers, and a block of blocks of pointers
};

constexpr uint32_t inodes_per_block = block_size / sizeof(DiskInode);
constexpr uint32_t root_inode = 1;  // number 0 stands for no inode

// How many blocks of pointers lie between an inode's pointer and the data.
constexpr uint32_t depth_of(uint32_t pointer) { return pointer < direct_blocks ? 0 : pointer - direct_blocks + 1; }

// The way to a file's block: which of the inode's pointers to follow, then the slot in each block of pointers.
struct BlockPath {
    uint32_t pointer;
    uint32_t slots[2];
};

constexpr BlockPath path_to(uint32_t file_block) {
    if (file_block < direct_blocks) return {file_block, {}};
    file_block -= direct_blocks;
    if (file_block < pointers_per_block) return {direct_blocks, {file_block}};
    file_block -= pointers_per_block;
    return {direct_blocks + 1, {file_block / pointers_per_block, file_block % pointers_per_block}};
}
static_assert(pointers_per_block * pointers_per_block >= max_blocks, "the disk fills up before a file does");

constexpr uint32_t max_name_length = 27;

// A directory is a file of these.
struct DirectoryEntry {
    uint32_t inode;  // 0 in an unused entry
    char name[max_name_length + 1];
};

constexpr uint32_t blocks_for(uint32_t count, uint32_t per_block) {
    return count / per_block + (count % per_block != 0);
}

struct Superblock {
    uint32_t magic;
    uint32_t version;
    uint32_t blocks;
    uint32_t inodes;

    [[nodiscard]] constexpr uint32_t bitmap_start() const { return inode_start + blocks_for(inodes, inodes_per_block); }
    [[nodiscard]] constexpr uint32_t data_start() const { return bitmap_start() + blocks_for(blocks, bits_per_block); }
    [[nodiscard]] constexpr bool sizes_fit() const {
        return blocks <= max_blocks && inodes > root_inode && data_start() < blocks;
    }
};

}  // namespace disk_layout
