#include "emu/base/numbers.h"

#include <charconv>
#include <optional>

#include "emu/base/error.h"
#include "emu/base/text.h"

namespace smpscope {
namespace {

using Wide = unsigned __int128;
constexpr Wide too_large = Wide{1} << 64;
constexpr std::string_view unit_letters = "kmgt";

Wide saturate(Wide value) { return value < too_large ? value : too_large; }

// Drops digit separators. A comma is one only before a group of three digits, so "1,2" is never read as 12.
std::string without_separators(std::string_view text) {
    std::string digits;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const std::size_t group = std::min(text.find_first_not_of("0123456789", at + 1), text.size()) - at - 1;
        const bool separates = at > 0 && (text[at] == '_' || (text[at] == ',' && group == 3));
        if (!separates) digits += text[at];
    }
    return digits;
}

std::optional<Wide> read_digits(std::string_view text, int base) {
    u64 value = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), value, base);
    if (text.empty() || end != text.end()) return std::nullopt;
    return error == std::errc{} ? value : too_large;
}

// `text` times `unit`, if that is a whole number. The arithmetic is exact, which a double's would not be.
std::optional<Wide> read_decimal(std::string text, u64 unit) {
    Wide exponent = 0;
    if (const std::size_t e = text.find('e'); e != std::string::npos) {
        const auto digits = read_digits(std::string_view(text).substr(text[e + 1] == '+' ? e + 2 : e + 1), 10);
        if (!digits) return std::nullopt;
        exponent = std::min<Wide>(*digits, 100);
        text.resize(e);
    }
    std::size_t decimals = 0;
    if (const std::size_t point = text.find('.'); point != std::string::npos) {
        text.erase(point, 1);
        decimals = text.size() - point;
    }
    const auto mantissa = read_digits(text, 10);
    if (!mantissa) return std::nullopt;
    Wide value = *mantissa * unit;
    for (; decimals > exponent; --decimals, value /= 10)
        if (value % 10 != 0) return std::nullopt;
    for (; exponent > decimals; --exponent) value = saturate(value) * 10;
    return saturate(value);
}

std::optional<Wide> read_number(std::string text, u64 step, u64 unit) {
    if (text.starts_with("0x")) {
        const auto value = read_digits(std::string_view(text).substr(2), 16);
        return value ? std::optional(*value * unit) : std::nullopt;
    }
    if (step == 1024 && text.ends_with('b')) {
        text.resize(text.size() - (text.ends_with("ib") ? 2 : 1));
        unit = 1;
    }
    if (const std::size_t power = text.empty() ? std::string::npos : unit_letters.find(text.back());
        power != std::string::npos) {
        text.pop_back();
        unit = step;
        for (std::size_t count = 0; count < power; ++count) unit *= step;
    }
    return read_decimal(std::string(trim(text)), unit);
}

}  // namespace

u64 parse_count(std::string_view text, u64 min, u64 max) {
    const auto value = read_number(without_separators(lower_case(trim(text))), 1000, 1);
    if (value && *value >= min && *value <= max) return static_cast<u64>(*value);
    if (max == ~u64{0} && !value) throw InputError("must be a whole number, such as 1000, 1_000 or 2e9");
    throw InputError("must be {}between {} and {}", value ? "" : "a whole number ", min, max);
}

u64 parse_size(std::string_view text, u64 min, u64 max, u64 bare_unit) {
    const auto value = read_number(without_separators(lower_case(trim(text))), 1024, bare_unit);
    if (!value) throw InputError("must be a size, such as 32K, 512M or 1GiB");
    if (*value < min || *value > max) throw InputError("must be between {} and {}", format_size(min), format_size(max));
    return static_cast<u64>(*value);
}

bool parse_bool(std::string_view text) {
    const std::string word = lower_case(trim(text));
    if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
    if (word == "false" || word == "no" || word == "off" || word == "0") return false;
    throw InputError("must be true or false");
}

std::string format_count(u64 count) {
    std::string text = std::to_string(count);
    for (std::size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, ",");
    return text;
}

std::string format_size(u64 bytes) {
    std::string_view unit;
    for (const char* larger : {"K", "M", "G", "T"}) {
        if (bytes == 0 || bytes % 1024 != 0) break;
        bytes /= 1024;
        unit = larger;
    }
    return fmt::format("{}{}", bytes, unit);
}

}  // namespace smpscope
