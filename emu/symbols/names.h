// Helpers for symbol names and for lists that are sorted by address.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

#include "emu/symbols/image.h"

namespace smpscope {

// A linker's name as a programmer would say it, without parameters, template arguments or clone suffixes:
// "_ZN6kernel6LockedIiE4lockEv.isra.0" gives "kernel::Locked::lock".
[[nodiscard]] std::string readable_name(const std::string& symbol);
// Whether the linker's name is that of a copy which the compiler has made of a function, with other parameters.
[[nodiscard]] bool is_clone(std::string_view symbol);
[[nodiscard]] std::string without_template_arguments(std::string_view name);
// The elements of an array go by one name: "buckets[3].lock" gives "buckets[].lock".
[[nodiscard]] std::string without_indices(std::string name);
// The part after the last "::".
[[nodiscard]] std::string_view unqualified(std::string_view name);
// The part after the last "/".
[[nodiscard]] std::string_view base_name(std::string_view path);

// Sorts, keeps one symbol of an address (the largest, then the first), and ends each where the next starts.
void tidy_symbols(std::vector<Symbol>& symbols);

template <class Item>
[[nodiscard]] const Item* last_at_or_before(const std::vector<Item>& items, VirtAddr address) {
    const auto after = std::ranges::upper_bound(items, address, {}, &Item::address);
    return after == items.begin() ? nullptr : &*(after - 1);
}

}  // namespace smpscope
