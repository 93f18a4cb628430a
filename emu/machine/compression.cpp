#include "emu/machine/compression.h"

#include <zstd.h>

#include <memory>

#include "emu/base/error.h"

namespace smpscope {

std::vector<u8> pack_frame(std::span<const u8> bytes) {
    const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(), ZSTD_freeCCtx);
    if (!context) throw std::bad_alloc();
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, 1);
    std::vector<u8> packed(ZSTD_compressBound(bytes.size()));
    const std::size_t size = ZSTD_compress2(context.get(), packed.data(), packed.size(), bytes.data(), bytes.size());
    if (ZSTD_isError(size) != 0) throw std::bad_alloc();
    packed.resize(size);
    return packed;
}

std::vector<u8> unpack_frame(std::span<const u8> frame, u64 limit) {
    const u64 size = ZSTD_getFrameContentSize(frame.data(), frame.size());
    if (size > limit) throw InputError("is damaged, or was saved with a larger --memory");
    std::vector<u8> bytes(size);
    if (ZSTD_decompress(bytes.data(), bytes.size(), frame.data(), frame.size()) != size)
        throw InputError("is cut short or damaged: save it again");
    return bytes;
}

}  // namespace smpscope
