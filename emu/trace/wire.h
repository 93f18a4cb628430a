// Numbers and strings as bytes. The writer and the reader have the same methods, so that one template describes a
// record for both, and the two cannot disagree.
#pragma once

#include <algorithm>
#include <bit>
#include <cstring>
#include <span>
#include <string>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope {

// Bytes that no writer made. The reader of the file adds its name and the place.
struct Damage {
    const char* cause;
};
[[noreturn]] inline void throw_damaged(const char* cause) { throw Damage{cause}; }

// Format 1 lacks stalls, the measured region, remarks and the results of commands.
inline constexpr u32 trace_version = 2;

class WireWriter {
public:
    static constexpr u32 format = trace_version;

    // Seven bits a byte, lowest first. A reader refuses a value above `max`.
    template <class T>
    [[gnu::always_inline]] void number(const T& value, u64 /*max*/ = 0) {
        const auto wide = static_cast<u64>(value);
        if (wide >= 0x80 || used_ == bytes_.size()) return long_number(wide);
        bytes_[used_++] = static_cast<u8>(wide);
    }

    // A value that is close to `base`, on either side: 0, -1, 1, -2 become 0, 1, 2, 3.
    template <class T>
    void near(const T& value, u64 base) {
        const u64 difference = static_cast<u64>(value) - base;
        number(difference << 1 ^ (0 - (difference >> 63)));
    }

    // A position in a table of `size` entries.
    template <class T>
    void index(const T& value, u64 /*size*/) {
        number(value);
    }

    // A string, or a vector of bytes.
    void text(const auto& value) {
        number(value.size());
        std::copy(value.begin(), value.end(), room_for(value.size()));
        used_ += value.size();
    }

    // The items from position `first` on.
    void list(const auto& items, auto code_item, std::size_t first = 0) {
        number(items.size() - first);
        for (std::size_t i = first; i < items.size(); ++i) code_item(items[i]);
    }

    [[nodiscard]] std::span<const u8> bytes() const { return {bytes_.data(), used_}; }
    void clear() { used_ = 0; }

private:
    void long_number(u64 rest) {
        constexpr std::size_t longest = 10;
        u8* next = room_for(longest + sizeof rest);
        for (; rest >> 56 != 0; rest >>= 7) *next++ = static_cast<u8>(rest | 0x80);
        // Eight groups of seven bits are spread over eight bytes at once, since the host could not predict a loop.
        const unsigned size = (static_cast<unsigned>(std::bit_width(rest | 1)) + 6) / 7;
        rest = (rest & 0xfffffff) | (rest & 0xfffffff0000000) << 4;
        rest = (rest & 0x3fff00003fff) | (rest & 0xfffc0000fffc000) << 2;
        rest = (rest & 0x7f007f007f007f) | (rest & 0x3f803f803f803f80) << 1;
        rest |= u64{0x80808080808080} >> (64 - 8 * size);
        std::memcpy(next, &rest, sizeof rest);
        used_ = static_cast<std::size_t>(next - bytes_.data()) + size;
    }

    u8* room_for(std::size_t size) {
        if (bytes_.size() - used_ < size) [[unlikely]]
            bytes_.resize(2 * bytes_.size() + size);
        return bytes_.data() + used_;
    }

    std::vector<u8> bytes_;
    std::size_t used_ = 0;
};

class WireReader {
public:
    u32 format = trace_version;

    WireReader() = default;
    explicit WireReader(std::span<const u8> bytes, u32 version = trace_version)
        : format(version), next_(bytes.data()), end_(next_ + bytes.size()) {}

    template <class T>
    void number(T& value, u64 max = ~u64{0} >> (64 - 8 * sizeof(T))) {
        const u64 wide = take();
        if (wide > max) throw_damaged("a value is out of range");
        value = static_cast<T>(wide);
    }

    template <class T>
    void near(T& value, u64 base) {
        const u64 folded = take();
        value = static_cast<T>(base + (folded >> 1 ^ (0 - (folded & 1))));
    }

    template <class T>
    void index(T& value, u64 size) {
        const u64 wide = take();
        if (wide >= size) throw_damaged("a record refers to something that is not there");
        value = static_cast<T>(wide);
    }

    void text(auto& value) {
        const u64 size = take_length();
        value.assign(next_, next_ + size);
        next_ += size;
    }

    // Adds to the items, which keep the first `first` that they have.
    void list(auto& items, auto code_item, std::size_t first = 0) {
        items.resize(first);
        for (u64 left = take_length(); left > 0; --left) code_item(items.emplace_back());
    }

    void expect_end() const {
        if (next_ != end_) throw_damaged("a chunk has bytes after its last record");
    }

private:
    u64 take() {
        u64 value = 0;
        for (unsigned shift = 0; shift < 64 && next_ != end_; shift += 7) {
            const u8 byte = *next_++;
            value |= u64{byte & 0x7fU} << shift;
            if (byte < 0x80) return value;
        }
        throw_damaged("a number has no end");
    }

    u64 take_length() {
        const u64 length = take();
        if (length > static_cast<u64>(end_ - next_)) throw_damaged("a list is longer than its chunk");
        return length;
    }

    const u8* next_ = nullptr;
    const u8* end_ = nullptr;
};

}  // namespace smpscope
