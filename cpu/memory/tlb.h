// The two levels of translation caches. Both replace in turn within a set: a hit changes nothing, so the hit filter
// can skip them.
#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "cpu/memory/page_walk.h"

namespace smpscope {

template <class Entry, unsigned ways>
class TlbSets {
public:
    explicit TlbSets(unsigned entries) : sets_(entries / ways), count_(entries / ways) {}

    std::array<Entry, ways>& set_of(u64 page) { return sets_[index_of(page)].entries; }
    Entry& next_victim(u64 page) {
        Set& set = sets_[index_of(page)];
        return set.entries[set.turn++ % ways];
    }
    template <class Visit>
    void for_each(Visit visit) {
        for (Set& set : sets_) {
            for (Entry& entry : set.entries) visit(entry);
        }
    }
    template <class Archive, class TransferEntry>
    void transfer(Archive& archive, TransferEntry transfer_entry) {
        for (Set& set : sets_) archive(set.turn);
        for_each(transfer_entry);
    }

private:
    struct Set {
        std::array<Entry, ways> entries{};
        unsigned turn = 0;
    };
    [[nodiscard]] u32 index_of(u64 page) const {
        return (count_ & (count_ - 1)) == 0 ? static_cast<u32>(page) & (count_ - 1) : static_cast<u32>(page) % count_;
    }

    std::vector<Set> sets_;
    u32 count_;
};

enum class Intent : u8 { Read, Write, Fetch };

constexpr unsigned use_bit(Intent intent, bool user) { return 1U << (static_cast<unsigned>(intent) * 2 + user); }

struct TlbEntry {
    static constexpr u64 empty = ~u64{0};

    u64 page = empty;    // the address divided by 4 KiB
    u64 filtered = 0;    // the page's lines that the filter may know, one bit each
    PhysAddr frame = 0;  // of these 4 KiB, once `uses` has a bit
    unsigned uses = 0;   // those that have been found to need no fault and no walk, by use_bit()
    Translation translation;

    PhysAddr use(VirtAddr address) {
        filtered |= u64{1} << address % page_size / line_size;
        return frame + address % page_size;
    }
};

// The first level holds a large page in pieces of 4 KiB, so that an entry can name its lines in the filter.
template <class Filter>
class FirstLevelTlb {
public:
    FirstLevelTlb(unsigned entries, Filter& filter) : sets_(entries), filter_(filter) {}

    TlbEntry* find(VirtAddr address) {
        auto& set = sets_.set_of(address / page_size);
        unsigned found = 0;  // without a branch on the way, which the host could not predict
#pragma GCC unroll 4
        for (unsigned way = 0; way < set.size(); ++way)
            found |= (way + 1) * unsigned{set[way].page == address / page_size};
        return found != 0 ? &set[found - 1] : nullptr;
    }

    TlbEntry& insert(VirtAddr address, const Translation& translation) {
        TlbEntry* entry = find(address);
        if (!entry) entry = &sets_.next_victim(address / page_size);
        drop(*entry);
        return *entry = {.page = address / page_size, .translation = translation};
    }

    void for_each(auto visit) { sets_.for_each(visit); }
    void invalidate(VirtAddr address) {
        sets_.for_each([&](TlbEntry& entry) {
            if ((entry.page * page_size ^ address) >> entry.translation.shift == 0) drop(entry);
        });
    }
    void flush(bool global_too) {
        sets_.for_each([&](TlbEntry& entry) {
            if (global_too || !entry.translation.global) drop(entry);
        });
    }
    void transfer(auto& archive, auto transfer_entry) {
        sets_.transfer(archive, transfer_entry);
        sets_.for_each([&](const TlbEntry& entry) {
            archive.require(entry.page == TlbEntry::empty ||
                                std::ranges::count(sets_.set_of(entry.page), entry.page, &TlbEntry::page) == 1,
                            "a TLB has a page twice, or in the wrong set");
        });
    }

private:
    void drop(TlbEntry& entry) {
        const std::size_t first_slot = Filter::slot_of(std::exchange(entry.page, TlbEntry::empty) * page_size);
        for_each_bit(std::exchange(entry.filtered, 0), [&](unsigned line) { filter_.forget(first_slot + line); });
    }

    TlbSets<TlbEntry, 4> sets_;
    Filter& filter_;
};

// A flush starts a new era instead of visiting every entry.
class SecondLevelTlb {
public:
    explicit SecondLevelTlb(unsigned entries) : sets_(entries) {}

    const Translation* find(VirtAddr address, u8 large_shift) {
        const Entry* entry = find_sized(address, small_page_shift);
        if (!entry) entry = find_sized(address, large_shift);
        return entry ? &entry->translation : nullptr;
    }

    void insert(VirtAddr address, const Translation& translation) {
        const u64 page = address >> translation.shift;
        Entry* entry = find_sized(address, translation.shift);
        *(entry ? entry : &sets_.next_victim(page)) = {page, era_, translation};
    }

    void invalidate(VirtAddr address, u8 large_shift) {
        for (const u8 shift : {small_page_shift, large_shift}) {
            if (Entry* entry = find_sized(address, shift)) entry->era = 0;
        }
    }
    void flush(bool global_too) {
        ++era_;
        if (global_too) oldest_global_era_ = era_;
    }
    void transfer(auto& archive, auto transfer_entry) {
        archive(era_, oldest_global_era_);
        sets_.transfer(archive, [&](Entry& entry) {
            archive(entry.era);
            transfer_entry(entry);
        });
    }

private:
    struct Entry {
        u64 page = 0;
        u64 era = 0;
        Translation translation;
    };

    Entry* find_sized(VirtAddr address, u8 shift) {
        for (Entry& entry : sets_.set_of(address >> shift)) {
            if (entry.page != address >> shift || entry.translation.shift != shift) continue;
            if (entry.era >= (entry.translation.global ? oldest_global_era_ : era_)) return &entry;
        }
        return nullptr;
    }

    TlbSets<Entry, 8> sets_;
    u64 era_ = 1;
    u64 oldest_global_era_ = 1;
};

}  // namespace smpscope
