// An open file, pipe or console: what a descriptor stands for. fork() and dup() share one, with its offset.
#pragma once

#include "guest-kernel/fs/inode.h"

class Pipe;

// The functions return a count, 0 or an error, and their bytes may be in user memory.
class alignas(cache_line) File {
public:
    static int open(StringView path, u32 mode, Ref<File>& opened);
    static int open_pipe(Ref<File>& reading, Ref<File>& writing);

    int read(Span<u8> buffer);
    int write(Span<const u8> bytes);
    int seek(u32 offset);
    int describe(FileInfo& info);

    void retain() { references_.add(); }
    void release();

private:
    static Ref<File> allocate(u32 mode);
    int write_to_inode(Span<const u8> bytes);

    RefCount references_;
    // These stay as they are while the file is open.
    u32 mode_ = 0;
    Pipe* pipe_ = nullptr;
    Inode* inode_ = nullptr;
    bool is_console_ = false;

    u32 offset_ = 0;  // under the inode's lock
};
