#include "guest-kernel/lib/format.h"

namespace {

// Gathers characters, so that a line reaches the sink in one piece and does not mix with another CPU's.
class Output : Pinned {
public:
    explicit Output(TextSink sink) : sink_(sink) {}
    ~Output() { flush(); }

    void put(char character) {
        if (size_ == sizeof buffer_) flush();
        buffer_[size_++] = character;
    }
    void repeat(char character, u32 count) {
        while (count-- > 0) put(character);
    }

private:
    void flush() {
        if (size_ != 0) sink_({buffer_, exchange(size_, 0U)});
    }

    TextSink sink_;
    char buffer_[160];
    u32 size_ = 0;
};

struct Field {
    explicit Field(StringView spec) {
        for (const char character : spec) {
            if (character == '<') left = true;
            if (character == 'x') base = 16;
            if (character == '0' && width == 0) fill = '0';
            if (character >= '0' && character <= '9') width = width * 10 + static_cast<u32>(character - '0');
        }
    }

    bool left = false;
    char fill = ' ';
    u32 width = 0;
    u32 base = 10;
};

// Writes the argument backwards from the end of `buffer`, unless it is text already.
StringView spell(const FormatArgument& argument, u32 base, Span<char> buffer) {
    using Kind = FormatArgument::Kind;
    if (argument.kind == Kind::Text) return argument.text;
    char* first = buffer.end();
    u64 number = argument.number;
    const auto put_digit = [&] {
        *--first = "0123456789abcdef"[number % base];
        number /= base;
    };
    if (argument.kind == Kind::Tenths) {
        put_digit();
        *--first = '.';
    }
    if (argument.kind == Kind::Character) {
        *--first = static_cast<char>(number);
    } else {
        do put_digit();
        while (number != 0);
    }
    if (argument.kind == Kind::Negative) *--first = '-';
    return {first, static_cast<u32>(buffer.end() - first)};
}

}  // namespace

void format_arguments(TextSink sink, StringView pattern, Span<const FormatArgument> arguments) {
    Output output(sink);
    for (const FormatArgument& argument : arguments) {
        if (!pattern.contains('{')) break;
        for (const char character : pattern.take_until('{')) output.put(character);
        const Field field(pattern.take_until('}'));
        char buffer[24];
        const StringView text = spell(argument, field.base, buffer);
        const u32 padding = field.width - min(field.width, text.size());
        if (!field.left) output.repeat(field.fill, padding);
        for (const char character : text) output.put(character);
        if (field.left) output.repeat(' ', padding);
    }
    for (const char character : pattern) output.put(character);
}
