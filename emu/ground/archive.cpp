#include "emu/ground/archive.h"

#include <algorithm>

namespace smpscope {

void Archive::require(bool holds, const char* what) const {
    if (!holds) throw BadArchive(what);
}

void Archive::bytes(std::span<u8> data) {
    if (!loading_) return static_cast<void>(output_.insert(output_.end(), data.begin(), data.end()));
    require(data.size() <= input_.size(), "it ends too soon");
    std::copy_n(input_.data(), data.size(), data.data());
    input_ = input_.subspan(data.size());
}

void Archive::number(u64& value) {
    constexpr u8 more = 0x80;
    if (!loading_) {
        u64 rest = value;
        for (; rest >= more; rest >>= 7) output_.push_back(static_cast<u8>(rest) | more);
        return output_.push_back(static_cast<u8>(rest));
    }
    value = 0;
    u8 byte = more;
    for (unsigned shift = 0; byte & more; shift += 7) {
        require(shift < 64, "a number is too long");
        require(!input_.empty(), "it ends too soon");
        byte = input_.front();
        input_ = input_.subspan(1);
        value |= u64{byte} % more << shift;
    }
}

// Every element takes at least a byte, which keeps a damaged length from asking for all of the host's memory.
std::size_t Archive::length(std::size_t count) {
    u64 value = count;
    number(value);
    require(!loading_ || value <= input_.size(), "a list is longer than the file");
    return value;
}

}  // namespace smpscope
