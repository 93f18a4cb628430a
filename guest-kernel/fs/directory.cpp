#include "guest-kernel/fs/directory.h"

#include "guest-kernel/fs/buffer_cache.h"

using disk_layout::DirectoryEntry;

namespace {

bool has_name(const DirectoryEntry& entry, StringView name) {
    return entry.inode != 0 && entry.name[0] == name[0] && entry.name[name.size()] == '\0' &&
           StringView(entry.name, name.size()) == name;
}

}  // namespace

int LockedDirectory::check() const {
    if (inode_.type() != InodeType::Directory) return error::not_a_directory;
    return inode_.links() == 0 ? error::not_found : 0;
}

LockedDirectory::Position LockedDirectory::search(auto matches) {
    u32 offset = 0;
    while (offset < inode_.size()) {
        const Block block(inode_.disk_block(offset / disk_layout::block_size));
        for (const DirectoryEntry& entry : block.as<DirectoryEntry>()) {
            if (offset >= inode_.size()) break;
            if (matches(entry)) return {offset, entry.inode};
            offset += sizeof entry;
        }
    }
    return {offset, 0};
}

LockedDirectory::Position LockedDirectory::locate(StringView name) {
    return search([&](const DirectoryEntry& entry) { return has_name(entry, name); });
}

int LockedDirectory::put(u32 offset, StringView name, u32 number) {
    DirectoryEntry entry{number, {}};
    name.copy_to(entry.name);
    return min(0, inode_.write(offset, {reinterpret_cast<const u8*>(&entry), sizeof entry}));
}

int LockedDirectory::find(StringView name, Ref<Inode>& found) {
    if (const int result = check(); result < 0) return result;
    const u32 number = locate(name).inode;
    if (number == 0) return error::not_found;
    found = Inode::get(number);  // while the directory is locked, so that the file cannot be removed first
    return 0;
}

int LockedDirectory::add(StringView name, u32 number) {
    if (const int result = check(); result < 0) return result;
    if (locate(name).inode != 0) return error::exists;
    return put(search([](const DirectoryEntry& entry) { return entry.inode == 0; }).offset, name, number);
}

int LockedDirectory::remove(StringView name, u32 number) {
    if (const int result = check(); result < 0) return result;
    const Position position = locate(name);
    return position.inode == number ? put(position.offset, "", 0) : error::not_found;
}

int LockedDirectory::retire() {
    if (const int result = check(); result < 0) return result;
    const auto is_child = [](const DirectoryEntry& entry) {
        return entry.inode != 0 && !has_name(entry, ".") && !has_name(entry, "..");
    };
    if (search(is_child).inode != 0) return error::not_empty;
    inode_.set_links(0);
    return 0;
}
