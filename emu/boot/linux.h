// Loads Linux: a bzImage by its 32-bit boot protocol, or an unpacked vmlinux by its PVH entry.
#pragma once

#include "emu/boot/multiboot.h"

namespace smpscope {

[[nodiscard]] bool is_linux_kernel(std::span<const u8> file);

// The modules, one after the other, are the initramfs. An InputError says what is wrong or does not fit.
void add_linux_kernel(BootImage& image, std::span<const u8> file, const std::string& options,
                      const std::vector<BootModule>& modules, u64 ram_size);

}  // namespace smpscope
