// For each line that a core holds or waits for: who has it, and who is queueing for it.
#pragma once

#include "cache/zeroed_array.h"
#include "emu/ground/digest.h"

namespace smpscope {

// Those of its miss slots, one for the instruction, and some that an INIT has orphaned.
inline constexpr std::size_t most_requests_per_core = 128;

struct DirectoryEntry {
    CpuSet holders = 0;
    Cycle busy_until = 0;  // when the next request can be served
    u32 tag = 0;           // the line's number plus one; 0 in an empty slot
    u16 first_waiter = 0;  // request numbers; 0 is none
    u16 last_waiter = 0;
    bool exclusive = false;  // the one holder has it Exclusive or Modified; only that core knows which
};

// A hash table with linear probing. Its size follows the L2s' capacity and not the guest's memory. Entries move when
// another is dropped, so a reference lasts only until then.
class Directory {
public:
    explicit Directory(std::size_t most_entries) : slots_(std::bit_ceil(2 * most_entries)) {}

    [[nodiscard]] DirectoryEntry* find(LineAddr line) const {
        DirectoryEntry& entry = slot_for(tag_of(line));
        return entry.tag != 0 ? &entry : nullptr;
    }
    DirectoryEntry& find_or_add(LineAddr line) {
        DirectoryEntry& entry = slot_for(tag_of(line));
        entry.tag = tag_of(line);
        return entry;
    }
    [[gnu::always_inline]] void prefetch(LineAddr line) const { __builtin_prefetch(&slots_[home_of(tag_of(line))]); }
    void drop_if_unused(DirectoryEntry& entry);

private:
    static u32 tag_of(LineAddr line) { return static_cast<u32>(line) + 1; }
    [[nodiscard]] std::size_t wrap(std::size_t slot) const { return slot & (slots_.size() - 1); }
    [[nodiscard]] std::size_t home_of(u32 tag) const { return wrap(tag * golden_ratio >> 32); }

    [[nodiscard]] DirectoryEntry& slot_for(u32 tag) const {
        std::size_t slot = home_of(tag);
        while (slots_[slot].tag != 0 && slots_[slot].tag != tag) slot = wrap(slot + 1);
        return slots_[slot];
    }

    ZeroedArray<DirectoryEntry> slots_;
};

}  // namespace smpscope
