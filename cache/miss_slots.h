// The store misses that one core has under way. A slot is free again when its line's data has arrived.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope {

class MissSlots {
public:
    explicit MissSlots(unsigned count) : slots_(count), free_(~u64{0} >> (64 - count)) {}

    [[nodiscard]] bool has(LineAddr line) const {
        const Bucket& bucket = buckets_[bucket_of(line)];
        const auto is_for_line = [&](const Slot& slot) { return slot.in_use && slot.line == line; };
        return bucket.count != 0 && (is_for_line(slots_[bucket.latest]) || std::ranges::any_of(slots_, is_for_line));
    }
    [[nodiscard]] bool is_full() const { return free_ == 0; }

    struct Claim {
        u8 number;
        Cycle free_at;
    };
    // Takes the slot that has been free for longest.
    Claim claim(LineAddr line) {
        assert(!is_full() && !has(line) && "a line takes one slot");
        Claim best{0, never};
        for_each_bit(free_, [&](u8 number) {
            if (slots_[number].free_at < best.free_at) best = {number, slots_[number].free_at};
        });
        put(best.number, {line, 0, true});
        return best;
    }
    // Any other number than a slot's does nothing.
    void release(u8 number, LineAddr line, Cycle free_at) {
        if (number < slots_.size()) put(number, {line, free_at, false});
    }

    void transfer(auto& archive) {
        for (u8 number = 0; number < slots_.size(); ++number) {
            Slot slot = slots_[number];
            archive(slot.line, slot.free_at, slot.in_use);
            put(number, slot);
        }
    }

private:
    struct Slot {
        LineAddr line{};
        Cycle free_at = 0;
        bool in_use = false;
    };
    // What spares has() a search: the slots in use whose lines have the same low bits.
    struct Bucket {
        u8 count = 0;
        u8 latest = 0;
    };
    static constexpr std::size_t bucket_count = 128;
    static std::size_t bucket_of(LineAddr line) { return static_cast<u64>(line) % bucket_count; }

    void put(u8 number, const Slot& slot) {
        if (slots_[number].in_use) --buckets_[bucket_of(slots_[number].line)].count;
        slots_[number] = slot;
        free_ = slot.in_use ? free_ & ~(u64{1} << number) : free_ | u64{1} << number;
        Bucket& bucket = buckets_[bucket_of(slot.line)];
        if (slot.in_use) bucket = {static_cast<u8>(bucket.count + 1), number};
    }

    std::vector<Slot> slots_;
    u64 free_;  // a bit for each slot
    std::array<Bucket, bucket_count> buckets_{};
};

}  // namespace smpscope
