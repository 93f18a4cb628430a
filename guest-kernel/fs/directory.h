// A directory's entries. The directory is locked for as long as this object lives.
#pragma once

#include "guest-kernel/fs/inode.h"

class [[nodiscard]] LockedDirectory {
public:
    explicit LockedDirectory(Inode& inode) : inode_(inode) {}

    // All of these return 0 or an error, which is also what they do if the inode is no directory, or a removed one.
    // `found` must be empty, since a reference may not be dropped under the lock.
    int find(StringView name, Ref<Inode>& found);
    int add(StringView name, u32 number);
    // Only if the name still stands for that inode.
    int remove(StringView name, u32 number);
    // If it is empty, takes its link away, and from then on nothing can be added.
    int retire();

private:
    struct Position {
        u32 offset;  // the size of the directory if there is no such entry
        u32 inode;
    };

    [[nodiscard]] int check() const;
    Position search(auto matches);
    Position locate(StringView name);
    int put(u32 offset, StringView name, u32 number);

    LockedInode inode_;
};
