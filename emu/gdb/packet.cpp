#include "emu/gdb/packet.h"

#include <fmt/core.h>

#include <charconv>

namespace smpscope::gdb {
namespace {

constexpr char escape_mark = '}', escape_bit = 0x20;

u8 checksum_of(std::string_view bytes) {
    u8 sum = 0;
    for (const char byte : bytes) sum += static_cast<u8>(byte);
    return sum;
}

std::string without_escapes(std::string_view bytes) {
    std::string plain;
    for (std::size_t at = 0; at < bytes.size(); ++at)
        plain +=
            bytes[at] == escape_mark && at + 1 < bytes.size() ? static_cast<char>(bytes[++at] ^ escape_bit) : bytes[at];
    return plain;
}

}  // namespace

Frame scan_frame(std::string_view input) {
    using enum Frame::Kind;
    if (input.empty()) return {};
    if (input.front() != '$') return {input.front() == '\x03' ? Interrupt : input.front() == '-' ? Resend : Noise, 1};

    const std::size_t end = input.substr(0, largest_payload + 2).find_first_of("#$", 1);
    if (end == std::string_view::npos)
        return input.size() < largest_payload + 2 ? Frame{} : Frame{Corrupt, largest_payload + 2};
    if (input[end] == '$') return {Corrupt, end};
    if (input.size() < end + 3) return {};

    const std::string_view body = input.substr(1, end - 1);
    if (from_hex(input.substr(end + 1, 2)) != std::vector{checksum_of(body)}) return {Corrupt, end + 3};
    return {Packet, end + 3, without_escapes(body)};
}

std::string make_packet(std::string_view payload) {
    std::string body;
    for (const char byte : payload) {
        const bool is_special = byte == '$' || byte == '#' || byte == '*' || byte == escape_mark;
        if (is_special) body += escape_mark;
        body += is_special ? static_cast<char>(byte ^ escape_bit) : byte;
    }
    return fmt::format("${}#{:02x}", body, checksum_of(body));
}

std::string to_hex(std::span<const u8> bytes) {
    std::string digits;
    for (const u8 byte : bytes) digits += fmt::format("{:02x}", byte);
    return digits;
}

std::string to_hex(std::string_view text) { return to_hex({reinterpret_cast<const u8*>(text.data()), text.size()}); }

std::optional<std::vector<u8>> from_hex(std::string_view digits) {
    if (digits.size() % 2 != 0) return std::nullopt;
    std::vector<u8> bytes(digits.size() / 2);
    for (std::size_t index = 0; index < bytes.size(); ++index) {
        const char* pair = digits.data() + 2 * index;
        if (std::from_chars(pair, pair + 2, bytes[index], 16).ptr != pair + 2) return std::nullopt;
    }
    return bytes;
}

}  // namespace smpscope::gdb
