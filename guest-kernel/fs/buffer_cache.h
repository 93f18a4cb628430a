// The disk's blocks in memory. There is at most one copy of each, and one thread at a time has it.
#pragma once

#include "guest-kernel/abi/disk_layout.h"
#include "guest-kernel/lib/types.h"

struct Buffer;

void start_buffer_cache();

// Holds a block, locked, until the end of the scope. No thread holds two.
class [[nodiscard]] Block : Pinned {
public:
    enum class Contents : bool { FromDisk, Zeros };

    explicit Block(u32 number, Contents contents = Contents::FromDisk);
    ~Block();

    [[nodiscard]] u32 number() const { return number_; }
    [[nodiscard]] u8* data() const { return data_; }
    template <typename T>
    [[nodiscard]] Span<T> as() const {
        return {reinterpret_cast<T*>(data_), disk_layout::block_size / sizeof(T)};
    }

    // A pinned block stays in the cache after it is released. The log pins what it has yet to write.
    void pin() const;
    void unpin() const;

private:
    u32 number_;
    Buffer& buffer_;
    u8* data_;
};
