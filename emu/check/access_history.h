// For every byte of memory, the accesses that a later one could still race with.
//
// An access takes the place of those that are ordered before it and no stronger, as in FastTrack (Flanagan and Freund,
// PLDI 2009): whatever would race with them races with it too. Nothing else is dropped, so no race is missed for want
// of room.
#pragma once

#include <array>
#include <memory>

#include "emu/check/happens_before.h"

namespace smpscope {

// What one instruction did to one line under one stamp.
struct Touch {
    ByteMask bytes = 0;
    u64 stamp = 0;
    Cycle cycle = 0;
    VirtAddr pc = 0;
    u32 callers = 0;
    StringId thread_name = 0;
    u32 pid = 0;
    ImageId image = kernel_image;
    CpuId cpu = 0;
    bool writes : 1 = false;
    bool is_atomic : 1 = false;
    bool user : 1 = false;
};

struct LineHistory {
    std::vector<Touch> touches;
    ByteMask locked = 0;  // bytes that a locked instruction has used

    // Calls `race(earlier)` for each touch that races with the new one.
    void add(const Touch& touch, const HappensBefore& order, auto race) {
        bool is_merged = false, has_spent = false;
        for (Touch& earlier : touches) {
            if (earlier.pc == touch.pc && earlier.stamp == touch.stamp && earlier.cpu == touch.cpu &&
                earlier.callers == touch.callers && earlier.writes == touch.writes &&
                earlier.is_atomic == touch.is_atomic) {
                earlier.bytes |= touch.bytes;
                earlier.cycle = touch.cycle;
                is_merged = true;
            } else if ((earlier.bytes & touch.bytes) == 0) {
                continue;
            } else if (!order.precedes(earlier.cpu, earlier.stamp, touch.cpu)) {
                if ((earlier.writes || touch.writes) && !(earlier.is_atomic && touch.is_atomic)) race(earlier);
            } else if (touch.writes >= earlier.writes && touch.is_atomic <= earlier.is_atomic) {
                earlier.bytes &= ~touch.bytes;
                has_spent |= earlier.bytes == 0;
            }
        }
        if (has_spent) drop_spent();
        if (!is_merged) touches.push_back(touch);
    }

    // Until the first locked instruction, nothing tells that the loads of a lock word were those of an atomic.
    void mark_locked(ByteMask bytes) {
        if ((locked & bytes) == bytes) return;
        locked |= bytes;
        for (Touch& earlier : touches) earlier.is_atomic |= !earlier.writes && (earlier.bytes & ~locked) == 0;
    }

    void forget(ByteMask bytes) {
        locked &= ~bytes;
        for (Touch& earlier : touches) earlier.bytes &= ~bytes;
        drop_spent();
    }

    void drop_spent() {
        std::erase_if(touches, [](const Touch& touch) { return touch.bytes == 0; });
    }
};

class AccessHistory {
public:
    explicit AccessHistory(u64 memory_size) : pages_(memory_size / page_size) {}

    // Null outside RAM.
    [[nodiscard]] LineHistory* line(PhysAddr address) {
        if (address / page_size >= pages_.size()) return nullptr;
        std::unique_ptr<Page>& page = pages_[address / page_size];
        if (!page) page = std::make_unique<Page>();
        return &(*page)[address % page_size / line_size];
    }

    void forget(PhysAddr start, u64 size) {
        const PhysAddr end = std::min(start + size, pages_.size() * page_size);
        for (PhysAddr address = start; address < end;) {
            const auto part = static_cast<unsigned>(std::min<u64>(end - address, line_size - offset_in_line(address)));
            if (pages_[address / page_size]) line(address)->forget(bytes_of(address, part));
            address += part;
        }
    }

private:
    using Page = std::array<LineHistory, page_size / line_size>;

    std::vector<std::unique_ptr<Page>> pages_;
};

}  // namespace smpscope
