#include "emu/base/text_file.h"

#include <algorithm>

#include "emu/base/error.h"
#include "emu/base/file.h"
#include "emu/base/text.h"
#include "emu/base/warning.h"

namespace smpscope {
namespace {

struct Encoding {
    std::size_t unit_size = 1;
    bool big_endian = false;

    [[nodiscard]] char32_t unit_at(std::span<const u8> bytes, std::size_t at) const {
        char32_t unit = 0;
        for (std::size_t n = 0; n < unit_size; ++n) unit = unit << 8 | bytes[at + (big_endian ? n : unit_size - 1 - n)];
        return unit;
    }
};

// A wide encoding shows by its first character, which is a byte order mark or ASCII.
Encoding encoding_of(std::span<const u8> bytes) {
    for (const Encoding wide : {Encoding{4, false}, Encoding{4, true}, Encoding{2, false}, Encoding{2, true}}) {
        const char32_t first = bytes.size() >= wide.unit_size ? wide.unit_at(bytes, 0) : 0;
        if (first == 0xfeff || (first > 0 && first < 0x80)) return wide;
    }
    return {};
}

std::string_view as_characters(std::span<const u8> bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

std::string decode_characters(std::span<const u8> bytes) {
    const Encoding encoding = encoding_of(bytes);
    const std::size_t size = encoding.unit_size;
    if (size == 1 && is_utf8(as_characters(bytes))) return std::string(as_characters(bytes));
    std::string text;
    for (std::size_t at = 0; at + size <= bytes.size(); at += size) {
        char32_t code = encoding.unit_at(bytes, at);
        const char32_t next = at + 2 * size <= bytes.size() ? encoding.unit_at(bytes, at + size) : 0;
        if (code >> 10 == 0xd800 >> 10 && next >> 10 == 0xdc00 >> 10) {
            at += size;
            code = 0x10000 + ((code & 0x3ff) << 10 | (next & 0x3ff));
        }
        append_utf8(text, code <= 0x10ffff ? code : 0xfffd);
    }
    return text;
}

void warn_of_code_page(const std::string& path, std::span<const u8> bytes) {
    if (encoding_of(bytes).unit_size != 1 || is_utf8(as_characters(bytes))) return;
    const std::vector<std::string> lines = split(as_characters(bytes), '\n');
    const auto line = std::ranges::find_if_not(lines, is_utf8) - lines.begin() + 1;
    warn_user(fmt::format("{}:{}: this is not UTF-8, and is read as Latin-1; save it as UTF-8", path, line));
}

}  // namespace

std::string decode_text(std::span<const u8> bytes) {
    const std::string raw = decode_characters(bytes);
    constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
    std::string text;
    for (std::size_t at = raw.starts_with(byte_order_mark) ? byte_order_mark.size() : 0; at < raw.size(); ++at) {
        if (raw[at] == '\r' && raw[at + 1] == '\n') continue;
        text += raw[at] == '\r' ? '\n' : raw[at];
    }
    return text;
}

std::string read_text_file(const std::string& path, u64 limit) {
    const std::vector<u8> bytes = read_file(path, limit);
    warn_of_code_page(path, bytes);
    return decode_text(bytes);
}

}  // namespace smpscope
