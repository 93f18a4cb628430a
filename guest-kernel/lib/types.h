// The few things from the standard library that the kernel and its programs need, since there is none here.
#pragma once

#include <stddef.h>
#include <stdint.h>

using u8 = uint8_t;
using u16 = uint16_t;
using u32 = uint32_t;
using u64 = uint64_t;
using i32 = int32_t;
using i64 = int64_t;

using Cycles = u64;

constexpr u32 cache_line = 64;

template <typename T>
constexpr T min(T a, T b) {
    return b < a ? b : a;
}

template <typename T>
constexpr T max(T a, T b) {
    return a < b ? b : a;
}

constexpr u32 round_down(u32 value, u32 unit) { return value - value % unit; }
constexpr u32 round_up(u32 value, u32 unit) { return round_down(value + unit - 1, unit); }

template <typename T>
constexpr T&& move(T& value) {
    return static_cast<T&&>(value);
}

template <typename T, typename U>
constexpr T exchange(T& place, U value) {
    T old = move(place);
    place = move(value);
    return old;
}

[[gnu::always_inline]] inline u32 address_of(const volatile void* pointer) { return reinterpret_cast<u32>(pointer); }

inline void* operator new(size_t, void* place) noexcept { return place; }

// A base for what must stay where it is, such as a lock or a guard.
struct Pinned {
    constexpr Pinned() = default;
    Pinned(const Pinned&) = delete;
    Pinned& operator=(const Pinned&) = delete;
};

// Some consecutive objects that belong to someone else.
template <typename T>
class Span {
public:
    constexpr Span() = default;
    constexpr Span(T* first, u32 size) : first_(first), size_(size) {}
    template <u32 size>
    constexpr Span(T (&array)[size]) : Span(array, size) {}

    [[nodiscard]] constexpr T* begin() const { return first_; }
    [[nodiscard]] constexpr T* end() const { return first_ + size_; }
    [[nodiscard]] constexpr u32 size() const { return size_; }
    [[nodiscard]] constexpr bool empty() const { return size_ == 0; }
    [[nodiscard]] constexpr Span after(u32 count) const { return {first_ + count, size_ - count}; }
    constexpr T& operator[](u32 index) const { return first_[index]; }

private:
    T* first_ = nullptr;
    u32 size_ = 0;
};
