#include "guest-kernel/host/disk_builder.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <string_view>

#include "guest-kernel/host/disk_image.h"

namespace smpscope::bundle {
namespace {

using namespace disk_layout;

constexpr std::string_view console_name = "console";

void check_names(std::span<const File> files) {
    std::set<std::string_view> seen;
    for (const File& file : files) {
        const auto refuse = [&](std::string_view cause) {
            throw std::runtime_error(fmt::format("'{}' cannot go on the guest's disk: {}", file.name, cause));
        };
        if (file.name.empty() || file.name == "." || file.name == "..") refuse("that is not the name of a file");
        if (file.name == console_name) refuse("the console has that name; rename the file");
        if (file.name.size() > max_name_length) {
            refuse(fmt::format("a name there has at most {} bytes; rename the file", max_name_length));
        }
        if (!seen.insert(file.name).second) refuse("two files have that name; rename one");
    }
}

// The blocks that a file takes, with its blocks of pointers.
std::uint64_t blocks_taken(std::uint64_t size) {
    const std::uint64_t data = (size + block_size - 1) / block_size;
    if (data <= direct_blocks) return data;
    const std::uint64_t leaves = (data - direct_blocks + pointers_per_block - 1) / pointers_per_block;
    return data + leaves + (leaves > 1 ? 1 : 0);
}

Superblock plan(std::span<const File> files, DiskRoom room) {
    const auto count = static_cast<std::uint32_t>(files.size());
    Superblock super{magic, version, 0, root_inode + 2 + count + room.inodes};
    std::uint64_t blocks = super.bitmap_start() + room.blocks + blocks_taken((count + 3) * sizeof(DirectoryEntry));
    for (const File& file : files) blocks += blocks_taken(file.bytes.size());
    blocks += (blocks + bits_per_block - 2) / (bits_per_block - 1);  // the bitmap, which also covers itself
    if (blocks > max_blocks) {
        throw std::runtime_error(fmt::format("the guest's disk would need {} KiB but holds at most {} KiB; add less",
                                             blocks * block_size / 1024, max_blocks * block_size / 1024));
    }
    super.blocks = static_cast<std::uint32_t>(blocks);
    return super;
}

// Lays files out one after another.
class DiskBuilder {
public:
    explicit DiskBuilder(const Superblock& super)
        : super_(super), image_(std::vector<std::uint8_t>(super.blocks * block_size)), next_block_(super.data_start()) {
        image_.set(superblock_number, 0, super);
        name(".", root_inode);
        name("..", root_inode);
    }

    void add(std::string_view file_name, InodeType type, std::span<const std::uint8_t> bytes) {
        name(file_name, next_inode_);
        write(next_inode_++, type, bytes);
    }

    std::vector<std::uint8_t> finish() && {
        write(root_inode, InodeType::Directory,
              {reinterpret_cast<const std::uint8_t*>(root_.data()), root_.size() * sizeof(DirectoryEntry)});
        for (std::uint32_t block = 0; block < next_block_; block += 8) {
            const auto bits = static_cast<std::uint8_t>((1U << std::min(8U, next_block_ - block)) - 1);
            image_.set(super_.bitmap_start(), block / 8, bits);
        }
        return std::move(image_).take();
    }

private:
    void name(std::string_view text, std::uint32_t inode) {
        DirectoryEntry entry{inode, {}};
        std::ranges::copy(text, entry.name);
        root_.push_back(entry);
    }

    void write(std::uint32_t number, InodeType type, std::span<const std::uint8_t> bytes) {
        DiskInode inode{type, 1, static_cast<std::uint32_t>(bytes.size()), {}};
        for (std::uint32_t offset = 0; offset < inode.size; offset += block_size) {
            const auto part = bytes.subspan(offset, std::min(block_size, inode.size - offset));
            std::ranges::copy(part, image_.block(allocate(inode, offset / block_size)).begin());
        }
        image_.set(inode_start, number, inode);
    }

    std::uint32_t allocate(DiskInode& inode, std::uint32_t file_block) {
        const BlockPath path = path_to(file_block);
        if (inode.blocks[path.pointer] == 0) inode.blocks[path.pointer] = next_block_++;
        std::uint32_t block = inode.blocks[path.pointer];
        for (const std::uint32_t slot : std::span(path.slots, depth_of(path.pointer))) {
            if (image_.get<std::uint32_t>(block, slot) == 0) image_.set(block, slot, next_block_++);
            block = image_.get<std::uint32_t>(block, slot);
        }
        return block;
    }

    Superblock super_;
    DiskImage image_;
    std::vector<DirectoryEntry> root_;
    std::uint32_t next_block_;
    std::uint32_t next_inode_ = root_inode + 1;
};

}  // namespace

std::vector<std::uint8_t> build_disk(std::span<const File> files, DiskRoom room) {
    check_names(files);
    DiskBuilder builder(plan(files, room));
    builder.add(console_name, InodeType::Console, {});
    for (const File& file : files) builder.add(file.name, InodeType::File, file.bytes);
    return std::move(builder).finish();
}

}  // namespace smpscope::bundle
