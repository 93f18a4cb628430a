// Stores that a core has made and no other core can see yet. They leave in the order they came, as x86-TSO demands.
#pragma once

#include <array>
#include <cassert>
#include <cstring>
#include <span>
#include <vector>

#include "cache/events.h"

namespace smpscope {

// memcpy, without the call for the sizes that most accesses have.
inline void copy_access(u8* to, const u8* from, unsigned size) {
    if (size == 4) {
        std::memcpy(to, from, 4);
    } else if (size == 8) {
        std::memcpy(to, from, 8);
    } else if (size == 1) {
        *to = *from;
    } else {
        std::memcpy(to, from, size);
    }
}

class StoreBuffer {
public:
    struct Store {
        Reference reference;
        ByteMask bytes = 0;              // of the reference
        std::array<u8, line_size> data;  // the first `size` bytes
    };

    [[nodiscard]] bool empty() const { return first_ == end_; }
    [[nodiscard]] std::size_t size() const { return end_ - first_; }
    [[nodiscard]] const Store& operator[](std::size_t age) const { return at(first_ + age); }  // 0 is the oldest

    [[gnu::always_inline]] void push(const Reference& reference, const u8* data) {
        assert(offset_in_line(reference.physical) + reference.size <= line_size && "a store lies within one line");
        if (size() > wrap_) grow();
        Store& store = ring_[end_++ & wrap_];
        store.reference = reference;
        store.bytes = reference.bytes();
        copy_access(store.data.data(), data, reference.size);
        Bucket& bucket = buckets_[bucket_of(reference.line())];
        bucket.bytes |= store.bytes;
        bucket.end = end_;
    }

    void pop() {
        assert(!empty() && may_hold(at(first_).reference.line()) && "a bucket covers each of its stores");
        Bucket& bucket = buckets_[bucket_of(at(first_).reference.line())];
        if (bucket.end == ++first_) bucket.bytes = 0;
    }

    // False is sure; true may be for another line.
    [[nodiscard]] bool may_hold(LineAddr line) const { return buckets_[bucket_of(line)].bytes != 0; }

    // The bytes of the line that buffered stores cover.
    [[nodiscard]] ByteMask covered(LineAddr line) const;

    // Lays the buffered stores over `data`, which stands for `size` bytes at `physical`, and says whether they cover
    // all of it. Most loads want all of the last store to their address, or nothing.
    [[gnu::always_inline]] bool forward(PhysAddr physical, u8* data, unsigned size) const {
        const ByteMask wanted = bytes_of(physical, size);
        const Bucket& bucket = buckets_[bucket_of(line_of(physical))];
        if ((bucket.bytes & wanted) == 0) return false;
        for (u64 number = bucket.end; number != first_;) {
            const Store& store = at(--number);
            if ((store.bytes & wanted) == 0 || store.reference.line() != line_of(physical)) continue;
            if ((store.bytes & wanted) != wanted) return forward_pieces(physical, data, size);
            copy_access(data, &store.data[physical - store.reference.physical], size);
            return true;
        }
        return false;
    }

    // A debugger has changed these bytes in memory, and no store that was made before may undo that.
    void patch(PhysAddr physical, std::span<const u8> bytes);

private:
    // What spares most loads a search: lines share a bucket by their low bits.
    struct Bucket {
        ByteMask bytes = 0;  // at least those that its stores cover
        u64 end = 0;         // the number after that of its last store
    };
    static constexpr std::size_t bucket_count = 128;
    static std::size_t bucket_of(LineAddr line) { return static_cast<u64>(line) % bucket_count; }

    [[nodiscard]] const Store& at(u64 number) const { return ring_[number & wrap_]; }
    bool forward_pieces(PhysAddr physical, u8* data, unsigned size) const;
    void grow();

    // Stores are numbered as they come.
    u64 first_ = 0;
    u64 end_ = 0;
    u64 wrap_ = 3;  // the ring's size, a power of two, less one
    std::vector<Store> ring_{wrap_ + 1};
    std::array<Bucket, bucket_count> buckets_{};
};

}  // namespace smpscope
