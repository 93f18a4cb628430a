// Formatting in the manner of std::format. A field is {}, or {:SPEC} where SPEC is, each part being optional, `<` to
// align left or `0` to pad with zeros, a width, and `x` for hexadecimal.
#pragma once

#include "guest-kernel/lib/string.h"

// A number with one decimal place, as there is no floating point.
struct Tenths {
    u64 count;
};

inline Tenths ratio(u64 part, u64 whole) { return {whole == 0 ? 0 : (part * 10 + whole / 2) / whole}; }
inline Tenths percent(u64 part, u64 whole) { return ratio(part * 100, whole); }

struct FormatArgument {
    enum class Kind : u8 { Text, Character, Positive, Negative, Tenths };

    FormatArgument(StringView value) : kind(Kind::Text), text(value) {}
    FormatArgument(const char* value) : FormatArgument(StringView(value)) {}
    FormatArgument(bool value) : FormatArgument(value ? "true" : "false") {}
    FormatArgument(char value) : kind(Kind::Character), number(static_cast<u8>(value)) {}
    FormatArgument(Tenths value) : kind(Kind::Tenths), number(value.count) {}
    FormatArgument(const void* value) : FormatArgument(address_of(value)) {}
    template <typename Integer>
        requires requires(Integer value) { value % 2; }
    FormatArgument(Integer value) : number(static_cast<u64>(value)) {
        if (value >= Integer{}) return;
        kind = Kind::Negative;
        number = 0 - number;
    }

    Kind kind = Kind::Positive;
    u64 number = 0;
    StringView text;
};

// Takes formatted text, a line's worth at a time.
using TextSink = void (*)(StringView);

void format_arguments(TextSink sink, StringView pattern, Span<const FormatArgument> arguments);

template <typename... Arguments>
void format_to(TextSink sink, StringView pattern, const Arguments&... arguments) {
    const FormatArgument list[] = {arguments..., ""};
    format_arguments(sink, pattern, {list, sizeof...(arguments)});
}
