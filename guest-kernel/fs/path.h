// Files by name. These return 0 or an error, and open the transactions that they need.
#pragma once

#include "guest-kernel/fs/inode.h"

StringView last_name_of(StringView path);

int find_inode(StringView path, Ref<Inode>& found);
// Fails if the name is taken.
int create_inode(StringView path, InodeType type, Ref<Inode>& created);

int link(StringView old_path, StringView new_path);
// Removes a file's name, or an empty directory.
int unlink(StringView path);
int change_directory(StringView path);
