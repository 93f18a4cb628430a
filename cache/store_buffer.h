// Stores that a core has made and no other core can see yet. They leave in the order they came, as x86-TSO demands.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <span>
#include <vector>

#include "cache/events.h"

namespace smpscope {

// An access by an instruction to part of one line.
struct Reference {
    VirtAddr pc = 0;
    VirtAddr address = 0;
    PhysAddr physical = 0;
    u8 size = 0;
    AccessKind kind = AccessKind::Load;
    bool user = false;

    [[nodiscard]] LineAddr line() const { return line_of(physical); }
    [[nodiscard]] ByteMask bytes() const { return bytes_of(physical, size); }
};

// memcpy, without the call for the sizes that most accesses have.
inline void copy_access(u8* to, const u8* from, unsigned size) {
    switch (size) {
    case 1: *to = *from; break;
    case 4: std::memcpy(to, from, 4); break;
    case 8: std::memcpy(to, from, 8); break;
    default: std::memcpy(to, from, size);
    }
}

class StoreBuffer {
public:
    struct Store {
        Reference reference;
        std::array<u8, line_size> data;  // the first `size` bytes
    };

    [[nodiscard]] bool empty() const { return size() == 0; }
    [[nodiscard]] std::size_t size() const { return stores_.size() - first_; }
    [[nodiscard]] const Store& operator[](std::size_t age) const { return stores_[first_ + age]; }  // 0 is the oldest

    void push(const Reference& reference, const u8* data) {
        Store& store = stores_.emplace_back();
        store.reference = reference;
        copy_access(store.data.data(), data, reference.size);
        ++in_bucket_[bucket_of(reference.line())];
    }

    void pop() {
        --in_bucket_[bucket_of(stores_[first_++].reference.line())];
        if (first_ < size()) return;  // so that each store is moved about once
        stores_.erase(stores_.begin(), stores_.begin() + static_cast<std::ptrdiff_t>(first_));
        first_ = 0;
    }

    // False is sure; true may be for another line.
    [[nodiscard]] bool may_hold(LineAddr line) const { return in_bucket_[bucket_of(line)] != 0; }

    // Which of the `wanted` bytes of the line buffered stores cover. Most loads want what was stored last.
    [[nodiscard]] ByteMask covered(LineAddr line, ByteMask wanted = ~ByteMask{0}) const {
        if (!may_hold(line)) return 0;
        ByteMask bytes = 0;
        for (std::size_t at = stores_.size(); at > first_ && bytes != wanted;) {
            const Reference& store = stores_[--at].reference;
            if (store.line() == line) bytes |= store.bytes() & wanted;
        }
        return bytes;
    }

    // Lays the buffered stores, oldest first, over `data`, which stands for `size` bytes at `physical`.
    void forward(PhysAddr physical, u8* data, unsigned size) const {
        for (std::size_t at = first_; at < stores_.size(); ++at) {
            const Reference& store = stores_[at].reference;
            if (store.physical + store.size <= physical || physical + size <= store.physical) continue;
            const PhysAddr begin = std::max(physical, store.physical);
            const PhysAddr end = std::min(physical + size, store.physical + store.size);
            copy_access(data + (begin - physical), &stores_[at].data[begin - store.physical],
                        static_cast<unsigned>(end - begin));
        }
    }

    // A debugger has changed these bytes in memory, and no store that was made before may undo that.
    void patch(PhysAddr physical, std::span<const u8> bytes) {
        for (Store& store : stores_) {
            for (unsigned at = 0; at < store.reference.size; ++at) {
                const u64 offset = store.reference.physical + at - physical;
                if (offset < bytes.size()) store.data[at] = bytes[offset];
            }
        }
    }

private:
    static constexpr std::size_t buckets = 256;
    static std::size_t bucket_of(LineAddr line) { return static_cast<u64>(line) % buckets; }

    std::vector<Store> stores_;
    std::size_t first_ = 0;
    std::array<u16, buckets> in_bucket_{};
};

}  // namespace smpscope
