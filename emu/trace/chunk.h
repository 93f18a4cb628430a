// The framing of a trace file: its signature, and the header and compression of a chunk.
#pragma once

#include <array>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "emu/ground/types.h"
#include "emu/trace/wire.h"

struct ZSTD_CCtx_s;

namespace smpscope {

inline constexpr std::string_view trace_signature = "SMPTRACE";
inline constexpr std::size_t trace_header_size = trace_signature.size() + sizeof trace_version;

inline constexpr u32 events_per_chunk = 32768;
// No part of a chunk is larger once unpacked, so that a file cannot ask for all memory.
inline constexpr u64 largest_events_part = u64{events_per_chunk} * 128;
inline constexpr u64 largest_catalog_part = u64{256} << 20;

enum class ChunkKind : u32 { Run = 1, Image, Tables, Events, End };

// Stored as it lies in memory.
struct ChunkHeader {
    Cycle first_cycle = 0;
    Cycle last_cycle = 0;
    ChunkKind kind = ChunkKind::Run;
    u32 events = 0;
    u32 size = 0;  // of what follows
    // Of the fields above. It tells a damaged size from a file that was cut short.
    u32 checksum = 0;

    [[nodiscard]] u32 expected_checksum() const;
};
static_assert(sizeof(ChunkHeader) == 32);

class Compressor {
public:
    Compressor();
    // Appends one zstd frame, with a checksum.
    void append(std::vector<u8>& chunk, std::span<const u8> part);

private:
    std::unique_ptr<ZSTD_CCtx_s, std::size_t (*)(ZSTD_CCtx_s*)> context_;
};

// The contents of each frame of a chunk, which must have exactly `count`.
[[nodiscard]] std::vector<std::vector<u8>> unpack_parts(std::span<const u8> chunk, std::size_t count, u64 largest);

}  // namespace smpscope
