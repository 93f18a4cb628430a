// A pipe: a ring of bytes between writers and readers, each of whom sleeps when it can get no further.
#pragma once

#include "guest-kernel/sync/wait_channel.h"

class Pipe {
public:
    static constexpr const char* type_name = "Pipe";
    static constexpr u32 capacity = 512;

    enum class End : bool { Reading, Writing };

    // The bytes may be in user memory. A read returns what there is, and 0 once the writing end is closed.
    int read(Span<u8> buffer);
    // Returns when all is written, or the reading end is closed.
    int write(Span<const u8> bytes);
    // Closing the second end frees the pipe.
    void close(End end);

private:
    // The counters run on past the capacity, so that a full ring differs from an empty one. As the capacity is a power
    // of two, their difference and their remainders stay right when they overflow.
    struct Ring {
        u32 bytes_read = 0;
        u32 bytes_written = 0;
        bool reading_open = true;
        bool writing_open = true;
        WaitChannel readers;  // apart, so that a writer never wakes another writer in vain
        WaitChannel writers;
        u8 data[capacity];

        [[nodiscard]] u32 size() const { return bytes_written - bytes_read; }
    };
    static_assert((capacity & (capacity - 1)) == 0);

    Guarded<Ring> ring_{"pipe"};
};
