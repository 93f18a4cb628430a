// Only one inode is locked at a time, so each operation is a series of steps between which others may act. They are
// ordered so that a name never leads to an inode that is not ready, and a link count is never too low. All the steps
// are in one transaction, so a crash sees none of the states in between.
#include "guest-kernel/fs/path.h"

#include "guest-kernel/fs/directory.h"
#include "guest-kernel/fs/log.h"
#include "guest-kernel/proc/thread_group.h"

namespace {

// A name in a directory. It need not exist.
struct Place {
    Ref<Inode> directory;
    StringView name;
};

int find_place(StringView path, Place& place) {
    if (path.empty() || path.contains('\0')) return error::not_found;
    Ref<Inode> directory =
        path[0] == '/' ? Inode::get(disk_layout::root_inode) : current_group().files.lock()->directory;
    StringView name = path.take_word('/');
    for (;;) {
        if (name.size() > disk_layout::max_name_length) return error::too_long;
        const StringView following = path.take_word('/');
        if (following.empty()) break;
        Ref<Inode> child;
        if (const int result = LockedDirectory(*directory).find(name, child); result < 0) return result;
        directory = move(child);
        name = following;
    }
    place = {move(directory), name.empty() ? "." : name};
    return 0;
}

void drop_link(Inode& inode) {
    LockedInode locked(inode);
    locked.set_links(locked.links() - 1);
}

int add_link(Inode& inode) {
    LockedInode locked(inode);
    if (locked.type() == InodeType::Directory) return error::is_a_directory;
    if (locked.links() == 0) return error::not_found;
    if (locked.links() == UINT16_MAX) return error::too_many;
    locked.set_links(locked.links() + 1);
    return 0;
}

// The link has been counted already, and is taken back if the name cannot be made.
int give_name(const Place& place, Inode& inode) {
    const int result = LockedDirectory(*place.directory).add(place.name, inode.number());
    if (result < 0) drop_link(inode);
    return result;
}

}  // namespace

StringView last_name_of(StringView path) {
    StringView last;
    for (StringView name; !(name = path.take_word('/')).empty();) last = name;
    return last;
}

int find_inode(StringView path, Ref<Inode>& found) {
    Place place;
    if (const int result = find_place(path, place); result < 0) return result;
    return LockedDirectory(*place.directory).find(place.name, found);
}

int create_inode(StringView path, InodeType type, Ref<Inode>& created) {
    Place place;
    if (const int result = find_place(path, place); result < 0) return result;
    const Transaction transaction;
    Ref<Inode> inode = Inode::allocate(type);
    if (!inode) return error::no_space;
    if (type == InodeType::Directory) {
        if (const int result = LockedDirectory(*inode).add(".", inode->number()); result < 0) {
            drop_link(*inode);
            return result;
        }
        LockedDirectory(*inode).add("..", place.directory->number());  // cannot fail: it goes in the same block
    }
    const int result = give_name(place, *inode);
    if (result == 0) created = move(inode);
    return result;
}

int link(StringView old_path, StringView new_path) {
    Ref<Inode> inode;
    Place place;
    if (const int result = find_inode(old_path, inode); result < 0) return result;
    if (const int result = find_place(new_path, place); result < 0) return result;
    const Transaction transaction;
    const int result = add_link(*inode);
    return result < 0 ? result : give_name(place, *inode);
}

int unlink(StringView path) {
    Place place;
    if (const int result = find_place(path, place); result < 0) return result;
    if (place.name == "." || place.name == "..") return error::bad_argument;
    const Transaction transaction;
    Ref<Inode> inode;
    if (const int result = LockedDirectory(*place.directory).find(place.name, inode); result < 0) return result;

    // Of several that remove the same directory, one gets to retire it. For a file, one gets to remove the name.
    const int retired = LockedDirectory(*inode).retire();
    if (retired < 0 && retired != error::not_a_directory) return retired;
    if (const int result = LockedDirectory(*place.directory).remove(place.name, inode->number()); result < 0)
        return result;
    if (retired == error::not_a_directory) drop_link(*inode);
    return 0;
}

int change_directory(StringView path) {
    Ref<Inode> directory;
    if (const int result = find_inode(path, directory); result < 0) return result;
    if (LockedInode(*directory).type() != InodeType::Directory) return error::not_a_directory;
    // The old one is released after the spinlock.
    const Ref<Inode> old = exchange(current_group().files.lock()->directory, move(directory));
    return 0;
}
