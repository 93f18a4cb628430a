// A hash table for sums that are emptied often. It allocates nothing once it has grown, and keeps its entries in the
// order in which they came, so that what is made of them is the same on every host.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "emu/ground/digest.h"

namespace smpscope {

// A Key has hash() and ==.
template <class Key, class Value>
class SmallMap {
public:
    Value& operator[](const Key& key) {
        u32& slot = slot_for(key);
        if (slot != 0) [[likely]]
            return entries_[slot - 1].second;
        entries_.emplace_back(key, Value{});
        slot = static_cast<u32>(entries_.size());
        if (2 * entries_.size() > slots_.size()) grow();
        return entries_.back().second;
    }

    [[nodiscard]] const std::vector<std::pair<Key, Value>>& entries() const { return entries_; }

    void clear() {
        if (!entries_.empty()) std::ranges::fill(slots_, 0);
        entries_.clear();
    }

private:
    u32& slot_for(const Key& key) {
        const std::size_t mask = slots_.size() - 1;
        std::size_t index = key.hash() * golden_ratio >> 40 & mask;
        while (slots_[index] != 0 && !(entries_[slots_[index] - 1].first == key)) index = (index + 1) & mask;
        return slots_[index];
    }

    void grow() {
        slots_.assign(2 * slots_.size(), 0);
        for (u32 number = 1; number <= entries_.size(); ++number) slot_for(entries_[number - 1].first) = number;
    }

    std::vector<std::pair<Key, Value>> entries_;
    std::vector<u32> slots_ = std::vector<u32>(64);  // positions in entries_, counted from 1
};

}  // namespace smpscope
