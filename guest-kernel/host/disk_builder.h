// Makes a file system for the bundled kernel.
#pragma once

#include "guest-kernel/host/bundle.h"

namespace smpscope::bundle {

// What is left free on a new disk.
struct DiskRoom {
    std::uint32_t blocks = 512;
    std::uint32_t inodes = 96;
};

// An image with `files` and the console in its root directory. Throws std::runtime_error if they cannot go there.
std::vector<std::uint8_t> build_disk(std::span<const File> files, DiskRoom room = {});

}  // namespace smpscope::bundle
