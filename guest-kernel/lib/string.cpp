#include "guest-kernel/lib/string.h"

extern "C" {

void* memcpy(void* to, const void* from, size_t size) {
    void* next = to;
    size_t words = size / 4;
    size_t bytes = size % 4;
    asm volatile("rep movsl" : "+D"(next), "+S"(from), "+c"(words) : : "memory");
    if (bytes != 0) asm volatile("rep movsb" : "+D"(next), "+S"(from), "+c"(bytes) : : "memory");
    return to;
}

void* memmove(void* to, const void* from, size_t size) {
    if (address_of(to) - address_of(from) >= size) return memcpy(to, from, size);
    while (size-- > 0) static_cast<volatile u8*>(to)[size] = static_cast<const u8*>(from)[size];
    return to;
}

void* memset(void* to, int byte, size_t size) {
    void* next = to;
    size_t words = size / 4;
    size_t bytes = size % 4;
    const u32 pattern = static_cast<u8>(byte) * 0x01010101U;
    asm volatile("rep stosl" : "+D"(next), "+c"(words) : "a"(pattern) : "memory");
    if (bytes != 0) asm volatile("rep stosb" : "+D"(next), "+c"(bytes) : "a"(pattern) : "memory");
    return to;
}

int memcmp(const void* a, const void* b, size_t size) {
    for (size_t i = 0; i < size; ++i) {
        if (const int difference = static_cast<const u8*>(a)[i] - static_cast<const u8*>(b)[i]) return difference;
    }
    return 0;
}

size_t strlen(const char* text) {
    size_t length = 0;
    while (text[length] != '\0') ++length;
    return length;
}

}  // extern "C"

u32 StringView::find(char wanted) const {
    u32 position = 0;
    while (position < size() && (*this)[position] != wanted) ++position;
    return position;
}

StringView StringView::take_until(char separator) {
    const StringView taken = first(find(separator));
    *this = after(taken.size() + 1);
    return taken;
}

StringView StringView::take_word(char separator) {
    StringView word;
    while (word.empty() && !empty()) word = take_until(separator);
    return word;
}

void StringView::copy_to(Span<char> buffer) const {
    const u32 length = min(size(), buffer.size() - 1);
    memcpy(buffer.begin(), begin(), length);
    memset(buffer.begin() + length, 0, buffer.size() - length);
}

bool parse_number(StringView text, u32& number) {
    if (text.empty() || text[0] == '_') return false;
    u64 value = 0;
    for (const char digit : text) {
        if (digit == '_') continue;
        if (digit < '0' || digit > '9') return false;
        value = value * 10 + static_cast<u32>(digit - '0');
        if (value > UINT32_MAX) return false;
    }
    number = static_cast<u32>(value);
    return true;
}
