// The framing of GDB's remote protocol, "$payload#checksum", and its hexadecimal. All of it is pure.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope::gdb {

// The longest payload, in either direction.
inline constexpr std::size_t largest_payload = 0x4000;

// The first thing in the bytes that a debugger has sent.
struct Frame {
    enum class Kind : u8 {
        Incomplete,  // more bytes are needed
        Packet,
        Corrupt,    // a wrong checksum, or too long
        Resend,     // our last packet was corrupt
        Interrupt,  // Ctrl-C
        Noise,      // an acknowledgement, or anything else between packets
    };

    Kind kind = Kind::Incomplete;
    std::size_t length = 0;  // of the input that it takes up; 0 only if incomplete
    std::string payload{};   // with its escapes undone
};

[[nodiscard]] Frame scan_frame(std::string_view input);
[[nodiscard]] std::string make_packet(std::string_view payload);

[[nodiscard]] std::string to_hex(std::span<const u8> bytes);
[[nodiscard]] std::string to_hex(std::string_view text);
[[nodiscard]] std::optional<std::vector<u8>> from_hex(std::string_view digits);

}  // namespace smpscope::gdb
