// Ordering results so that equal inputs give equal output, and keeping tables of addresses from growing without end.
#pragma once

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope {

// Largest `cost` first; equal ones keep their order.
template <class Item>
void rank_by(std::vector<Item>& items, auto cost) {
    std::ranges::stable_sort(items, std::ranges::greater{}, cost);
}

// Takes the cheaper half out of a hash table, and calls `dropped` with each value that goes.
void drop_cheaper_half(auto& table, auto cost, auto dropped) {
    std::vector<std::pair<u64, typename std::remove_reference_t<decltype(table)>::key_type>> order;
    order.reserve(table.size());
    for (const auto& [key, value] : table) order.emplace_back(std::invoke(cost, value), key);
    const auto middle = order.begin() + static_cast<std::ptrdiff_t>(order.size() / 2);
    std::ranges::nth_element(order, middle);
    for (auto entry = order.begin(); entry != middle; ++entry) dropped(table.extract(entry->second).mapped());
}

}  // namespace smpscope
