#include "emu/record/tables.h"

#include <algorithm>

#include "emu/ground/digest.h"

namespace smpscope {
namespace {

u64 hash_of(ImageId image, std::span<const VirtAddr> addresses) {
    u64 hash = image;
    for (const VirtAddr address : addresses) hash = std::rotl(hash, 7) ^ address;
    return hash * golden_ratio;
}

}  // namespace

StringId Tables::string(const std::string& text) {
    const auto [entry, is_new] = strings_.try_emplace(text, static_cast<StringId>(catalog_.strings.size()));
    if (is_new) catalog_.strings.push_back(text);
    return entry->second;
}

StackId Tables::stack(ImageId image, std::span<const VirtAddr> addresses) {
    RecentStack& recent = recent_[hash_of(image, addresses) >> 56];
    if (recent.image != image || !std::ranges::equal(recent.addresses, addresses)) {
        recent.image = image;
        recent.addresses.assign(addresses.begin(), addresses.end());
        recent.id = find_or_add(image, addresses);
    }
    return recent.id;
}

StackId Tables::find_or_add(ImageId image, std::span<const VirtAddr> addresses) {
    const Symbols& symbols = catalog_.symbols;
    for (std::size_t depth = 1; depth < addresses.size(); ++depth) {
        const VirtAddr call = addresses[depth] - 1;
        if (!symbols.image(symbols.owner_of(image, call)).has_code_at(call)) addresses = addresses.first(depth);
    }
    if (std::ranges::all_of(addresses, [&](VirtAddr address) { return symbols.kernel().has_code_at(address); }))
        image = kernel_image;
    const u64 hash = hash_of(image, addresses);
    for (auto [entry, end] = stacks_.equal_range(hash); entry != end; ++entry) {
        const Stack& known = catalog_.stacks[entry->second];
        if (known.image == image && std::ranges::equal(known.addresses, addresses)) return entry->second;
    }
    catalog_.stacks.push_back({image, {addresses.begin(), addresses.end()}});
    return stacks_.emplace(hash, static_cast<StackId>(catalog_.stacks.size() - 1))->second;
}

LockId Tables::lock(const LockInfo& lock) {
    // Two processes that share a lock may have it at different addresses.
    for (auto [entry, end] = locks_.equal_range(lock.physical); entry != end; ++entry) {
        const LockInfo& known = catalog_.locks[entry->second];
        if (known.name == lock.name && known.lock_class == lock.lock_class && known.is_discovered == lock.is_discovered)
            return entry->second;
    }
    catalog_.locks.push_back(lock);
    return locks_.emplace(lock.physical, static_cast<LockId>(catalog_.locks.size() - 1))->second;
}

}  // namespace smpscope
