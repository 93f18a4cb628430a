// One zstd frame with a checksum, which is what a snapshot holds after its first line.
#pragma once

#include <span>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope {

[[nodiscard]] std::vector<u8> pack_frame(std::span<const u8> bytes);
// Throws an InputError if the frame is damaged, or holds more than `limit` bytes.
[[nodiscard]] std::vector<u8> unpack_frame(std::span<const u8> frame, u64 limit);

}  // namespace smpscope
