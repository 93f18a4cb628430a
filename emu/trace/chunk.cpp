#include "emu/trace/chunk.h"

#include <zstd.h>

#include <cstddef>
#include <stdexcept>

#include "emu/trace/wire.h"

namespace smpscope {

// FNV-1a.
u32 ChunkHeader::expected_checksum() const {
    u32 hash = 2166136261;
    for (const u8 byte : std::span(reinterpret_cast<const u8*>(this), offsetof(ChunkHeader, checksum))) {
        hash = (hash ^ byte) * 16777619;
    }
    return hash;
}

Compressor::Compressor() : context_(ZSTD_createCCtx(), &ZSTD_freeCCtx) {
    if (!context_) throw std::bad_alloc();
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_compressionLevel, 1);
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_checksumFlag, 1);
}

void Compressor::append(std::vector<u8>& chunk, std::span<const u8> part) {
    const std::size_t start = chunk.size();
    const std::size_t room = ZSTD_compressBound(part.size());
    chunk.resize(start + room);
    const std::size_t size = ZSTD_compress2(context_.get(), &chunk[start], room, part.data(), part.size());
    if (ZSTD_isError(size) != 0) throw std::runtime_error(ZSTD_getErrorName(size));
    chunk.resize(start + size);
}

std::vector<std::vector<u8>> unpack_parts(std::span<const u8> chunk, std::size_t count, u64 largest) {
    std::vector<std::vector<u8>> parts(count);
    for (std::vector<u8>& part : parts) {
        const std::size_t packed = ZSTD_findFrameCompressedSize(chunk.data(), chunk.size());
        const u64 size = ZSTD_getFrameContentSize(chunk.data(), chunk.size());
        if (ZSTD_isError(packed) != 0 || size > largest) throw_damaged("a chunk cannot be unpacked");
        part.resize(size);
        if (ZSTD_decompress(part.data(), size, chunk.data(), packed) != size) {
            throw_damaged("a chunk's contents do not match their checksum");
        }
        chunk = chunk.subspan(packed);
    }
    if (!chunk.empty()) throw_damaged("a chunk has bytes after its last part");
    return parts;
}

}  // namespace smpscope
