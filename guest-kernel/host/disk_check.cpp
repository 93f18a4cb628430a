#include "guest-kernel/host/disk_check.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "guest-kernel/host/disk_image.h"

namespace smpscope::bundle {
namespace {

using namespace disk_layout;

Superblock read_superblock(DiskImage& image, std::size_t bytes) {
    if (bytes < inode_start * block_size || image.get<Superblock>(superblock_number).magic != magic) {
        throw std::runtime_error("this is not a disk of the bundled kernel");
    }
    const auto super = image.get<Superblock>(superblock_number);
    if (super.version != version) {
        throw std::runtime_error(
            fmt::format("its file system has version {}, and this smpscope reads {}", super.version, version));
    }
    if (!super.sizes_fit() || super.blocks > bytes / block_size) {
        throw std::runtime_error(
            fmt::format("it is damaged or cut short: it has {} blocks, and its file system claims {} with {} inodes",
                        bytes / block_size, super.blocks, super.inodes));
    }
    return super;
}

class DiskChecker {
public:
    DiskChecker(DiskImage image, const Superblock& super)
        : image_(std::move(image)), super_(super), owners_(super.blocks), nodes_(super.inodes) {}

    DiskReport check() && {
        replay_log();
        for (std::uint32_t number = root_inode; number < super_.inodes; ++number) read_inode(number);
        walk_directories();
        for (std::uint32_t number = root_inode; number < super_.inodes; ++number) check_links(number);
        check_bitmap();
        return std::move(report_);
    }

private:
    struct Node {
        DiskInode inode{};
        std::vector<std::uint8_t> contents;
        std::uint32_t names = 0;
    };

    struct Directory {
        std::uint32_t number;
        std::uint32_t parent;
        std::string path;
    };

    template <typename... Arguments>
    void problem(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
        report_.problems.push_back(fmt::format(format, std::forward<Arguments>(arguments)...));
    }

    void replay_log() {
        const auto header = image_.get<LogHeader>(log_header_number);
        if (header.count > log_capacity)
            return problem("the log claims {} blocks, and holds {}", header.count, log_capacity);
        report_.logged_blocks = header.count;
        for (std::uint32_t i = 0; i < header.count; ++i) {
            const std::uint32_t home = header.homes[i];
            if (home < inode_start || home >= super_.blocks) return problem("the log would overwrite block {}", home);
            std::ranges::copy(image_.block(log_start + i), image_.block(home).begin());
        }
    }

    void read_inode(std::uint32_t number) {
        Node& node = nodes_[number];
        node.inode = image_.get<DiskInode>(inode_start, number);
        if (node.inode.type == InodeType::Free) return;
        if (node.inode.type > InodeType::Console) return problem("inode {} has an unknown type", number);
        bool ended = false;
        for (std::uint32_t i = 0; i < inode_pointers; ++i) read_tree(number, node.inode.blocks[i], depth_of(i), ended);
        if (node.inode.size > node.contents.size()) {
            return problem("inode {} has a size of {}, and blocks for {}", number, node.inode.size,
                           node.contents.size());
        }
        node.contents.resize(node.inode.size);
    }

    void read_tree(std::uint32_t owner, std::uint32_t block, std::uint32_t depth, bool& ended) {
        if (block == 0) {
            ended = true;
            return;
        }
        if (std::exchange(ended, false)) problem("inode {} has a hole before block {}", owner, block);
        if (block < super_.data_start() || block >= super_.blocks) {
            return problem("inode {} points to block {}, which is not for data", owner, block);
        }
        if (const std::uint32_t other = std::exchange(owners_[block], owner)) {
            return problem("block {} belongs to inode {} and to inode {}", block, other, owner);
        }
        if (depth == 0) {
            const auto bytes = image_.block(block);
            nodes_[owner].contents.insert(nodes_[owner].contents.end(), bytes.begin(), bytes.end());
            return;
        }
        for (std::uint32_t slot = 0; slot < pointers_per_block; ++slot) {
            read_tree(owner, image_.get<std::uint32_t>(block, slot), depth - 1, ended);
        }
    }

    void walk_directories() {
        if (nodes_[root_inode].inode.type != InodeType::Directory) return problem("the root is not a directory");
        nodes_[root_inode].names = 1;
        pending_.push_back({root_inode, root_inode, "/"});
        while (!pending_.empty()) {
            const Directory directory = std::move(pending_.back());
            pending_.pop_back();
            read_directory(directory);
        }
    }

    void read_directory(const Directory& directory) {
        const auto& bytes = nodes_[directory.number].contents;
        if (bytes.size() % sizeof(DirectoryEntry) != 0) problem("{} ends within an entry", directory.path);
        std::set<std::string> names;
        for (std::size_t offset = 0; offset + sizeof(DirectoryEntry) <= bytes.size();
             offset += sizeof(DirectoryEntry)) {
            DirectoryEntry entry{};
            std::memcpy(&entry, &bytes[offset], sizeof entry);
            if (entry.inode == 0) continue;
            const std::string name(entry.name, std::ranges::find(entry.name, '\0'));
            if (name.empty() || name.size() > max_name_length || name.find('/') != std::string::npos) {
                problem("{} has an entry with a bad name", directory.path);
            } else if (!names.insert(name).second) {
                problem("{}{} is there twice", directory.path, name);
            } else {
                follow(directory, name, entry.inode);
            }
        }
        if (!names.contains(".") || !names.contains("..")) problem("{} lacks . or ..", directory.path);
    }

    void follow(const Directory& directory, const std::string& name, std::uint32_t number) {
        const std::string path = directory.path + name;
        if (name == "." || name == "..") {
            if (number != (name == "." ? directory.number : directory.parent))
                problem("{} leads to inode {}", path, number);
            return;
        }
        if (number >= super_.inodes || nodes_[number].inode.type == InodeType::Free) {
            return problem("{} leads to inode {}, which is not in use", path, number);
        }
        Node& node = nodes_[number];
        ++node.names;
        if (node.inode.type == InodeType::File) report_.files[path] = node.contents;
        if (node.inode.type != InodeType::Directory) return;
        if (node.names > 1) return problem("{} is a second name of a directory", path);
        pending_.push_back({number, directory.number, path + "/"});
    }

    void check_links(std::uint32_t number) {
        const Node& node = nodes_[number];
        if (node.inode.type == InodeType::Free) return;
        if (node.inode.links != node.names) {
            problem("inode {} counts {} links, and has {} names", number, node.inode.links, node.names);
        } else if (node.names == 0) {
            ++report_.orphans;
        }
    }

    void check_bitmap() {
        for (std::uint32_t block = 0; block < super_.blocks; ++block) {
            const bool marked = (image_.get<std::uint8_t>(super_.bitmap_start(), block / 8) >> block % 8 & 1) != 0;
            const bool used = block < super_.data_start() || owners_[block] != 0;
            if (marked != used)
                problem("block {} is {}", block, used ? "in use, but marked free" : "marked, but not in use");
            if (!marked) ++report_.free_blocks;
        }
    }

    DiskImage image_;
    Superblock super_;
    std::vector<std::uint32_t> owners_;  // the inode that has each block
    std::vector<Node> nodes_;
    std::vector<Directory> pending_;
    DiskReport report_;
};

}  // namespace

DiskReport check_disk(std::vector<std::uint8_t> image) {
    const std::size_t bytes = image.size();
    DiskImage disk(std::move(image));
    const Superblock super = read_superblock(disk, bytes);
    return DiskChecker(std::move(disk), super).check();
}

}  // namespace smpscope::bundle
