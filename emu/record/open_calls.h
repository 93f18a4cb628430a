// Calls of functions that have not returned yet. A call is known by the place of its return address on the stack, so
// it does not matter where its function's symbol ends, or whether it goes on in another function after a tail call.
#pragma once

#include <array>
#include <optional>
#include <unordered_map>

#include "cpu/core.h"

namespace smpscope {

// `Call` is what to remember of each.
template <class Call>
class OpenCalls {
public:
    // The physical address of the return address, for a core at a function's first instruction or at a `ret`. A stack
    // belongs to one thread, which may return on another CPU.
    static u64 key_of(const Core& core, VirtAddr slot) { return core.peek_translation(slot).value_or(slot); }

    // Null if that call is open already: the code has only jumped to a function's first instruction.
    Call* open(const Core& core, VirtAddr slot) {
        const auto [entry, is_new] = calls_.try_emplace(key_of(core, slot));
        if (is_new) ++by_hash_[hash_of(slot)];
        return is_new ? &entry->second : nullptr;
    }

    // False is sure, and quick.
    [[nodiscard]] bool may_be_open(VirtAddr slot) const { return by_hash_[hash_of(slot)] != 0; }

    // At a return, and at a new call in the same place, which shows that the old one will never return.
    std::optional<Call> close(const Core& core, VirtAddr slot) {
        if (!may_be_open(slot)) return std::nullopt;
        auto entry = calls_.extract(key_of(core, slot));
        if (entry.empty()) return std::nullopt;
        --by_hash_[hash_of(slot)];
        return std::move(entry.mapped());
    }

private:
    // The virtual and the physical address agree in these bits.
    static std::size_t hash_of(VirtAddr slot) { return slot % page_size / 4; }

    std::unordered_map<u64, Call> calls_;
    std::array<u32, page_size / 4> by_hash_{};
};

}  // namespace smpscope
