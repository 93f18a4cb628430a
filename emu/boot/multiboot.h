// Does a Multiboot loader's job: places a kernel and its modules, and describes the machine to it.
#pragma once

#include "emu/boot/kernel_file.h"

namespace smpscope {

struct BootModule {
    std::string command_line;
    std::vector<u8> bytes;
};

// Adds to an image that already has its firmware. An InputError says what does not fit.
void add_multiboot_kernel(BootImage& image, KernelFile kernel, const std::string& command_line,
                          std::vector<BootModule> modules, u64 ram_size);

}  // namespace smpscope
