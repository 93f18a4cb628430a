#include "cache/store_buffer.h"

#include <algorithm>

namespace smpscope {

ByteMask StoreBuffer::covered(LineAddr line) const {
    if (!may_hold(line)) return 0;
    ByteMask bytes = 0;
    for (u64 number = first_; number != end_; ++number) {
        if (at(number).reference.line() == line) bytes |= at(number).bytes;
    }
    return bytes;
}

bool StoreBuffer::forward_pieces(PhysAddr physical, u8* data, unsigned size) const {
    for (u64 number = first_; number != end_; ++number) {
        const Store& store = at(number);
        const PhysAddr begin = std::max(physical, store.reference.physical);
        const PhysAddr end = std::min(physical + size, store.reference.physical + store.reference.size);
        if (begin < end)
            std::memcpy(data + (begin - physical), &store.data[begin - store.reference.physical], end - begin);
    }
    return (bytes_of(physical, size) & ~covered(line_of(physical))) == 0;
}

void StoreBuffer::patch(PhysAddr physical, std::span<const u8> bytes) {
    for (Store& store : ring_) {
        for (unsigned index = 0; index < store.reference.size; ++index) {
            const u64 offset = store.reference.physical + index - physical;
            if (offset < bytes.size()) store.data[index] = bytes[offset];
        }
    }
}

void StoreBuffer::grow() {
    std::vector<Store> larger(2 * ring_.size());
    for (u64 number = first_; number != end_; ++number) larger[number % larger.size()] = at(number);
    ring_ = std::move(larger);
    wrap_ = ring_.size() - 1;
}

}  // namespace smpscope
