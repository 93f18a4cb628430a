// The hit path of instruction fetch: an entry stands for "the TLB has the page, the L1I has the line, and this is its
// decoded code". Coherence removes a line from the L1I before anyone writes it, and that clears the entry.
#pragma once

#include "cache/private_caches.h"
#include "cpu/code/op.h"

namespace smpscope {

class CodeFilter {
public:
    static constexpr unsigned slots = 1024;
    static constexpr std::size_t slot_of(VirtAddr address) { return address / line_size % slots; }

    struct Entry {
        u64 tag = 0;
        u32 line_id = 0;
        CodeWay* way = nullptr;
        CodeLine* line = nullptr;  // outlives the tag, as a guess at what the next fetch will find
    };

    [[nodiscard]] const Entry& entry(VirtAddr address) const { return entries_[slot_of(address)]; }
    [[nodiscard]] const Entry& in_slot(std::size_t slot) const { return entries_[slot]; }

    // The block at `address`, if fetching it takes no more than this.
    [[nodiscard]] Op* find(VirtAddr address, u8 mode_key, Tick now) const {
        const Entry& found = entry(address);
        if (found.tag != ((address & ~u64{line_size - 1}) | mode_key)) return nullptr;
        found.way->last_use = now;
        return found.line->blocks[offset_in_line(address)];
    }

    void remember(CodeLine& line, CodeWay& way) {
        forget(way);
        way.filter_slot = static_cast<u16>(slot_of(line.address));
        entries_[way.filter_slot] = {line.address | line.mode.key(), line.id, &way, &line};
    }
    void forget(std::size_t slot) { entries_[slot] = {.line = entries_[slot].line}; }
    void forget(const CodeWay& way) {
        if (entries_[way.filter_slot].way == &way) forget(way.filter_slot);
    }
    void clear() { entries_.fill({}); }

private:
    alignas(64) std::array<Entry, slots> entries_{};
};

}  // namespace smpscope
