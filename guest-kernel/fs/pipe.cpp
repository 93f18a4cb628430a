#include "guest-kernel/fs/pipe.h"

#include "guest-kernel/mm/pages.h"
#include "guest-kernel/mm/user_memory.h"

int Pipe::read(Span<u8> buffer) {
    if (buffer.empty()) return 0;
    auto ring = ring_.lock();
    while (ring->size() == 0 && ring->writing_open) {
        if (!ring->readers.wait(ring, Killable::Yes)) return error::killed;
    }
    ring->writers.wake_all();  // they cannot look until we have made room and unlocked
    u32 done = 0;
    while (done < buffer.size() && ring->size() > 0) {
        const u32 start = ring->bytes_read % capacity;
        const u32 count = min(min(buffer.size() - done, ring->size()), capacity - start);
        if (!try_copy(&buffer[done], &ring->data[start], count)) return count_or_error(done, error::bad_address);
        ring->bytes_read += count;
        done += count;
    }
    return static_cast<int>(done);
}

int Pipe::write(Span<const u8> bytes) {
    auto ring = ring_.lock();
    for (u32 done = 0; done < bytes.size();) {
        if (!ring->reading_open) return count_or_error(done, error::broken_pipe);
        if (ring->size() == capacity) {
            if (!ring->writers.wait(ring, Killable::Yes)) return error::killed;
            continue;
        }
        const u32 start = ring->bytes_written % capacity;
        const u32 count = min(min(bytes.size() - done, capacity - ring->size()), capacity - start);
        if (!try_copy(&ring->data[start], &bytes[done], count)) return count_or_error(done, error::bad_address);
        ring->bytes_written += count;
        done += count;
        ring->readers.wake_all();
    }
    return static_cast<int>(bytes.size());
}

void Pipe::close(End end) {
    auto ring = ring_.lock();
    (end == End::Reading ? ring->reading_open : ring->writing_open) = false;
    (end == End::Reading ? ring->writers : ring->readers).wake_all();
    const bool last = !ring->reading_open && !ring->writing_open;
    ring.unlock();
    if (last) pages::destroy(this);
}
