// With bcache=global one list under one lock has all the buffers. With bcache=hashed they are spread over buckets by
// block number, and a bucket that runs out takes a buffer from another. No two buckets are ever locked together.
#include "guest-kernel/fs/buffer_cache.h"

#include "guest-kernel/dev/ide.h"
#include "guest-kernel/sync/sleep_lock.h"

using disk_layout::block_size;

struct alignas(cache_line) Buffer {
    // Under the lock of its bucket.
    ListLinks<Buffer> links;
    u32 block = 0;  // nothing reads block 0, so it stands for none
    u32 users = 0;

    // Under `lock` while the buffer has users, and under its bucket's lock while it has none.
    bool loaded = false;
    alignas(cache_line) SleepLock lock{"buffer"};
};

namespace {

// Enough for a full log and one block for every process, so there is always a free one somewhere.
constexpr u32 buffer_count = disk_layout::log_capacity + max_processes + 1;
constexpr u32 bucket_count = 128;

// The most recently used buffer comes first.
class BufferList : public List<Buffer> {
public:
    [[nodiscard]] Buffer* find(u32 block) const {
        for (Buffer* buffer = first(); buffer != nullptr; buffer = buffer->links.next) {
            if (buffer->block == block) return buffer;
        }
        return nullptr;
    }

    // Empties the buffer that has gone unused the longest, and gives it to that block.
    [[nodiscard]] Buffer* recycle(u32 block) const {
        for (Buffer* buffer = last(); buffer != nullptr; buffer = buffer->links.previous) {
            if (buffer->users > 0) continue;
            buffer->block = block;
            buffer->loaded = false;
            return buffer;
        }
        return nullptr;
    }
};

struct alignas(cache_line) Bucket {
    Guarded<BufferList> list{"bcache"};
};

constinit Buffer buffers[buffer_count];
constinit Bucket buffer_buckets[bucket_count];
alignas(block_size) u8 buffer_data[buffer_count][block_size];

Guarded<BufferList>& bucket_of(u32 block) {
    return buffer_buckets[boot_options.hashed_buffers ? block % bucket_count : 0].list;
}

Buffer& steal_buffer(u32 block) {
    for (;;) {
        auto list = bucket_of(++block).lock();
        if (Buffer* buffer = list->recycle(0)) {
            list->remove(*buffer);
            return *buffer;
        }
    }
}

Buffer& claim_buffer(u32 block) {
    for (Buffer* stolen = nullptr;; stolen = &steal_buffer(block)) {
        auto list = bucket_of(block).lock();
        if (stolen != nullptr) list->push_back(*stolen);
        // Look again after stealing: someone may have brought the block in while the bucket was unlocked.
        Buffer* buffer = list->find(block);
        if (buffer == nullptr) buffer = list->recycle(block);
        if (buffer == nullptr) continue;
        ++buffer->users;
        return *buffer;
    }
}

}  // namespace

void start_buffer_cache() {
    for (u32 i = 0; i < buffer_count; ++i) bucket_of(i).lock()->push_back(buffers[i]);
}

Block::Block(u32 number, Contents contents)
    : number_(number), buffer_(claim_buffer(number)), data_(buffer_data[&buffer_ - buffers]) {
    buffer_.lock.lock();  // with the bucket unlocked, as this may sleep
    if (contents == Contents::Zeros) {
        memset(data_, 0, block_size);
    } else if (!buffer_.loaded) {
        ide::read(number, data_);
    }
    if (!buffer_.loaded) buffer_.loaded = true;  // a needless write would take the line from those searching the list
}

Block::~Block() {
    buffer_.lock.unlock();
    auto list = bucket_of(number_).lock();
    if (--buffer_.users > 0) return;
    list->remove(buffer_);
    list->push_front(buffer_);
}

void Block::pin() const {
    const auto list = bucket_of(number_).lock();
    ++buffer_.users;
}

void Block::unpin() const {
    const auto list = bucket_of(number_).lock();
    --buffer_.users;
}
