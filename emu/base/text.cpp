#include "emu/base/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "emu/ground/types.h"

namespace smpscope {
namespace {

struct Character {
    char32_t code = 0;
    std::size_t length = 0;  // 0 if the bytes are not UTF-8
};

Character first_character(std::string_view text) {
    const auto lead = static_cast<u8>(text[0]);
    const auto length = static_cast<std::size_t>(std::countl_one(lead));
    if (length == 0) return {lead, 1};
    if (length == 1 || length > 4 || length > text.size()) return {};
    char32_t code = lead & (0x7fU >> length);
    for (const char byte : text.substr(1, length - 1)) {
        if ((byte & 0xc0) != 0x80) return {};
        code = code << 6 | (static_cast<u8>(byte) & 0x3fU);
    }
    const char32_t smallest = length == 2 ? 0x80 : length == 3 ? 0x800 : 0x10000;
    if (code < smallest || code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) return {};
    return {code, length};
}

bool is_control(char32_t code) {
    const bool reorders = (code >= 0x202a && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || reorders;
}

// Insertions, deletions, substitutions and swaps of neighbours that turn one word into the other.
std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
    for (std::size_t i = 0; i <= a.size(); ++i) {
        for (std::size_t j = 0; j <= b.size(); ++j) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            const std::size_t substituted = cost[i - 1][j - 1] + (a[i - 1] != b[j - 1] ? 1 : 0);
            cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, substituted});
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[a.size()][b.size()];
}

}  // namespace

std::string_view trim(std::string_view text) {
    constexpr std::string_view blanks = " \t\r\n";
    const std::size_t first = text.find_first_not_of(blanks);
    return first == std::string_view::npos ? "" : text.substr(first, text.find_last_not_of(blanks) + 1 - first);
}

std::string lower_case(std::string_view text) {
    std::string lower(text);
    for (char& c : lower)
        if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
    return lower;
}

std::vector<std::string> split(std::string_view text, char separator) {
    std::vector<std::string> parts(1);
    for (const char c : text) {
        if (c == separator)
            parts.emplace_back();
        else
            parts.back() += c;
    }
    return parts;
}

std::string join(std::span<const std::string> parts, std::string_view separator) {
    std::string text;
    for (const std::string& part : parts) text.append(&part == parts.data() ? "" : separator).append(part);
    return text;
}

bool is_utf8(std::string_view text) {
    while (!text.empty()) {
        const std::size_t length = first_character(text).length;
        if (length == 0) return false;
        text.remove_prefix(length);
    }
    return true;
}

void append_utf8(std::string& text, char32_t code) {
    const unsigned following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text += static_cast<char>((following == 0 ? 0 : 0xff80U >> following) | code >> 6 * following);
    for (unsigned left = following; left-- > 0;) text += static_cast<char>(0x80 | (code >> 6 * left & 0x3f));
}

std::string printable(std::string_view text) {
    std::string safe;
    while (!text.empty()) {
        const auto [code, length] = first_character(text);
        const std::string_view bytes = text.substr(0, std::max<std::size_t>(length, 1));
        text.remove_prefix(bytes.size());
        if (length != 0 && !is_control(code))
            safe += bytes;
        else if (code == '\n' || code == '\t' || code == '\r')
            safe += code == '\n' ? "\\n" : code == '\t' ? "\\t" : "\\r";
        else
            for (const char byte : bytes) safe += fmt::format("\\x{:02x}", static_cast<u8>(byte));
    }
    return safe;
}

std::string shell_quote(std::string_view word) {
    constexpr std::string_view plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%";
    if (!word.empty() && word.find_first_not_of(plain) == std::string_view::npos) return std::string(word);
    return fmt::format("'{}'", join(split(word, '\''), "'\\''"));
}

std::optional<std::string> nearest_word(std::string_view word, std::span<const std::string> valid) {
    constexpr std::size_t longest_word = 100;
    const std::string typed = lower_case(word.substr(0, longest_word));
    std::optional<std::string> nearest;
    std::size_t best = typed.size() / 3 + 2;
    for (const std::string& candidate : valid) {
        std::size_t distance = edit_distance(typed, lower_case(candidate));
        const bool is_part = typed.size() >= 3 && (candidate.starts_with(typed) || candidate.ends_with(typed));
        if (is_part) distance = std::min<std::size_t>(distance, 2);
        if (distance < best) {
            best = distance;
            nearest = candidate;
        }
    }
    return nearest;
}

std::string suggest(std::string_view word, std::span<const std::string> valid) {
    if (const auto nearest = nearest_word(word, valid)) return fmt::format("did you mean {}?", *nearest);
    return fmt::format("choose from {}", join(valid, ", "));
}

}  // namespace smpscope
