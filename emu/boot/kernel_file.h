// Reads a Multiboot kernel: an ELF file, or any file whose Multiboot header gives the load addresses.
#pragma once

#include <span>

#include "emu/boot/boot_image.h"

namespace smpscope {

struct KernelFile {
    std::vector<BootImage::Piece> segments;
    u32 entry = 0;  // physical
    bool wants_graphics = false;
};

// Every segment of the result lies in RAM that is free for a kernel. An InputError gives the cause of a refusal.
KernelFile parse_kernel(std::span<const u8> file, u64 ram_size);

}  // namespace smpscope
