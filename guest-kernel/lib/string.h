// Bytes and text.
#pragma once

#include "guest-kernel/lib/types.h"

// The compiler calls these on its own, so they have their usual names.
extern "C" {
void* memcpy(void* to, const void* from, size_t size);
void* memmove(void* to, const void* from, size_t size);
void* memset(void* to, int byte, size_t size);
int memcmp(const void* a, const void* b, size_t size);
size_t strlen(const char* text);
}

class StringView : public Span<const char> {
public:
    constexpr StringView() = default;
    constexpr StringView(const char* first, u32 size) : Span(first, size) {}
    constexpr StringView(const char* text) : Span(text, __builtin_strlen(text)) {}

    [[nodiscard]] constexpr StringView first(u32 count) const { return {begin(), min(count, size())}; }
    [[nodiscard]] constexpr StringView after(u32 count) const {
        return count < size() ? StringView(begin() + count, size() - count) : StringView(end(), 0);
    }
    [[nodiscard]] bool starts_with(StringView prefix) const { return first(prefix.size()) == prefix; }
    [[nodiscard]] bool contains(char wanted) const { return find(wanted) < size(); }
    // The position of the first such character, or size().
    [[nodiscard]] u32 find(char wanted) const;

    // Removes and returns all that precedes the first `separator`, and drops the separator.
    StringView take_until(char separator);
    // The same, but passes over separators at the start. The result is empty only when no word is left.
    StringView take_word(char separator = ' ');

    // Copies as much as fits, and fills the rest of `buffer`, at least one byte, with zeros.
    void copy_to(Span<char> buffer) const;

    friend bool operator==(StringView a, StringView b) {
        return a.size() == b.size() && memcmp(a.begin(), b.begin(), a.size()) == 0;
    }
};

// Reads a decimal number such as 2500 or 1_000_000. Leaves `number` alone if the text is none, or too large.
[[nodiscard]] bool parse_number(StringView text, u32& number);
