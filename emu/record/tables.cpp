#include "emu/record/tables.h"

#include <algorithm>

namespace smpscope {

StringId Tables::string(const std::string& text) {
    const auto [entry, is_new] = strings_.try_emplace(text, static_cast<StringId>(catalog_.strings.size()));
    if (is_new) catalog_.strings.push_back(text);
    return entry->second;
}

StackId Tables::stack(ImageId image, std::span<const VirtAddr> addresses) {
    const Image& owner = catalog_.symbols.image(image);
    u64 hash = image;
    for (std::size_t depth = 0; depth < addresses.size(); ++depth) {
        if (depth > 0 && !owner.has_code_at(addresses[depth] - 1)) {
            addresses = addresses.first(depth);
            break;
        }
        hash = (std::rotl(hash, 5) ^ addresses[depth]) * 0x9e3779b97f4a7c15;
    }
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
        if (known.name == lock.name && known.lock_class == lock.lock_class) return entry->second;
    }
    catalog_.locks.push_back(lock);
    return locks_.emplace(lock.physical, static_cast<LockId>(catalog_.locks.size() - 1))->second;
}

}  // namespace smpscope
