#include "guest-kernel/fs/file.h"

#include "guest-kernel/dev/console.h"
#include "guest-kernel/fs/log.h"
#include "guest-kernel/fs/path.h"
#include "guest-kernel/fs/pipe.h"
#include "guest-kernel/mm/pages.h"
#include "guest-kernel/mm/user_memory.h"

namespace {

struct FileTable {
    bool in_use[max_open_files] = {};
};

constinit File open_files[max_open_files];
alignas(cache_line) constinit Guarded<FileTable> file_table{"ftable"};

// Beside its data, a write may change the inode, three blocks of pointers, the bitmap, and one more block of data if
// it is not aligned.
constexpr u32 bytes_per_transaction =
    (max_transaction_blocks - 5 - disk_layout::max_bitmap_blocks) * disk_layout::block_size;

int find_or_create(StringView path, bool create, Ref<Inode>& inode) {
    for (;;) {
        int result = find_inode(path, inode);
        if (result != error::not_found || !create) return result;
        result = create_inode(path, InodeType::File, inode);
        if (result != error::exists) return result;  // or else someone has just made it
    }
}

}  // namespace

Ref<File> File::allocate(u32 mode) {
    auto table = file_table.lock();
    for (u32 i = 0; i < max_open_files; ++i) {
        if (exchange(table->in_use[i], true)) continue;
        File* file = new (&open_files[i]) File;
        file->mode_ = mode;
        return Ref<File>::share(file);
    }
    return {};
}

void File::release() {
    if (!references_.drop()) return;
    if (pipe_ != nullptr) pipe_->close(mode_ == open_mode::read ? Pipe::End::Reading : Pipe::End::Writing);
    if (inode_ != nullptr) inode_->release();
    file_table.lock()->in_use[this - open_files] = false;
}

int File::open(StringView path, u32 mode, Ref<File>& opened) {
    const bool writing = (mode & open_mode::write) != 0;
    if (mode > open_mode::all || (!writing && mode != open_mode::read)) return error::bad_argument;
    Ref<File> file = allocate(mode);
    if (!file) return error::too_many;
    Ref<Inode> inode;
    if (const int result = find_or_create(path, (mode & open_mode::create) != 0, inode); result < 0) return result;
    file->inode_ = inode.leak();

    FileInfo info{};
    file->describe(info);
    if (info.type == InodeType::Directory && writing) return error::is_a_directory;
    if ((mode & open_mode::truncate) != 0 && info.size > 0) {
        const Transaction transaction;
        LockedInode(*file->inode_).truncate();
    }
    file->is_console_ = info.type == InodeType::Console;
    opened = move(file);
    return 0;
}

int File::open_pipe(Ref<File>& reading, Ref<File>& writing) {
    reading = allocate(open_mode::read);
    writing = allocate(open_mode::write);
    if (!reading || !writing) return error::too_many;
    reading->pipe_ = writing->pipe_ = pages::create<Pipe>();
    return reading->pipe_ != nullptr ? 0 : error::no_memory;
}

int File::read(Span<u8> buffer) {
    if ((mode_ & open_mode::read) == 0) return error::bad_descriptor;
    if (pipe_ != nullptr) return pipe_->read(buffer);
    if (is_console_) return console::read(buffer);
    LockedInode inode(*inode_);
    const int count = inode.read(offset_, buffer);
    if (count > 0) offset_ += static_cast<u32>(count);
    return count;
}

int File::write(Span<const u8> bytes) {
    if ((mode_ & open_mode::write) == 0) return error::bad_descriptor;
    if (pipe_ != nullptr) return pipe_->write(bytes);
    if (is_console_) return console::write(bytes);
    for (u32 done = 0; done < bytes.size();) {
        const int count = write_to_inode({&bytes[done], min(bytes.size() - done, bytes_per_transaction)});
        if (count < 0) return count_or_error(done, count);
        done += static_cast<u32>(count);
    }
    return static_cast<int>(bytes.size());
}

int File::write_to_inode(Span<const u8> bytes) {
    const Transaction transaction;
    LockedInode inode(*inode_);
    // Files have no holes, so after someone has truncated this one we go on at its end.
    if ((mode_ & open_mode::append) != 0 || offset_ > inode.size()) offset_ = inode.size();
    const int count = inode.write(offset_, bytes);
    if (count > 0) offset_ += static_cast<u32>(count);
    return count;
}

int File::seek(u32 offset) {
    if (inode_ == nullptr) return error::bad_descriptor;
    const LockedInode inode(*inode_);
    if (offset > inode.size()) return error::bad_argument;
    offset_ = offset;
    return 0;
}

int File::describe(FileInfo& info) {
    if (inode_ == nullptr) return error::bad_descriptor;
    const LockedInode inode(*inode_);
    info = {inode.type(), static_cast<u16>(inode.links()), inode_->number(), inode.size()};
    return 0;
}
