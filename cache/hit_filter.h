// The hit path of loads and stores. One compare stands for "the TLB has the page, the L1 has the line with enough
// rights, and the store buffer is not in the way". The filter only remembers what the slow path found, so an entry
// can be dropped at any time without changing a result.
#pragma once

#include <array>

#include "cache/events.h"

namespace smpscope {

// What the hit path keeps up to date in an L1 line.
struct LineUse {
    Tick last_use = 0;
    Touched touched;
};

class HitFilter {
public:
    static constexpr unsigned slots = 1024;
    static constexpr std::size_t slot_of(VirtAddr address) { return address / line_size % slots; }

    struct Entry {
        u64 read_tag = 0;
        u64 write_tag = 0;
        std::uintptr_t host_offset = 0;  // from the guest's address to the host's
        LineUse* use = nullptr;

        [[nodiscard]] u8* host(VirtAddr address) const { return reinterpret_cast<u8*>(address + host_offset); }
        [[nodiscard]] u8* read(VirtAddr address, unsigned size, Tick now) const {
            use->last_use = now;
            use->touched.read |= bytes_of(address, size);
            return host(address);
        }
        [[nodiscard]] u8* write(VirtAddr address, unsigned size, Tick now) const {
            use->last_use = now;
            use->touched.written |= bytes_of(address, size);
            return host(address);
        }
    };

    // The slot comes from the first byte and the tag from the last, so an access across two lines never matches.
    [[nodiscard]] const Entry& entry(VirtAddr address) const { return entries_[slot_of(address)]; }
    [[nodiscard]] bool can_read(VirtAddr address, unsigned size) const {
        return entry(address).read_tag == tag(address + size - 1, read_key_);
    }
    [[nodiscard]] bool can_write(VirtAddr address, unsigned size) const {
        return entry(address).write_tag == tag(address + size - 1, write_key_);
    }
    // Whether a write would hit, but for the stores that it has to queue behind.
    [[nodiscard]] bool owns(VirtAddr address, unsigned size) const {
        return entry(address).write_tag == tag(address + size - 1, read_key_);
    }

    // Entries match only at the privilege that made them.
    void set_user(bool user) { set_key_bit(user_bit, user, user); }
    // While stores wait in the buffer, later ones have to queue behind them.
    void set_stores_buffered(bool buffered) { set_key_bit(buffered_bit, false, buffered); }
    void set_stores_watched(bool watched) { set_key_bit(watched_bit, false, watched); }
    void set_enabled(bool enabled) { set_key_bit(disabled_bit, !enabled, !enabled); }
    [[nodiscard]] bool is_enabled() const { return (read_key_ & disabled_bit) == 0; }

    void remember(VirtAddr address, bool user, bool write, const u8* host, LineUse& use) {
        Entry& entry = entries_[slot_of(address)];
        const u64 new_tag = tag(address, valid_bit | (user ? user_bit : 0));
        if (entry.use != &use || (entry.read_tag != new_tag && entry.write_tag != new_tag)) entry = {};
        entry.host_offset = reinterpret_cast<std::uintptr_t>(host) - address;
        entry.use = &use;
        entry.read_tag = new_tag;  // x86 has no page that can be written and not read
        if (write) entry.write_tag = new_tag;
    }
    void clear() { entries_.fill({}); }
    void forget(std::size_t slot) { entries_[slot] = {}; }
    void forget(std::size_t slot, const LineUse& use) {
        if (entries_[slot].use == &use) forget(slot);
    }
    // While a line has buffered stores, its loads must look in the buffer.
    void set_readable(std::size_t slot, const LineUse& use, bool readable) {
        Entry& entry = entries_[slot];
        if (entry.use == &use) entry.read_tag = readable ? entry.write_tag : 0;
    }

private:
    static constexpr u64 valid_bit = 1, user_bit = 2, buffered_bit = 4, watched_bit = 8, disabled_bit = 16;

    static constexpr u64 tag(VirtAddr address, u64 key) { return (address & ~u64{line_size - 1}) | key; }
    void set_key_bit(u64 bit, bool for_reads, bool for_writes) {
        read_key_ = for_reads ? read_key_ | bit : read_key_ & ~bit;
        write_key_ = for_writes ? write_key_ | bit : write_key_ & ~bit;
    }

    u64 read_key_ = valid_bit;
    u64 write_key_ = valid_bit;
    alignas(64) std::array<Entry, slots> entries_{};
};

}  // namespace smpscope
