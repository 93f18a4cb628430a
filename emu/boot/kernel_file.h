// Reads a kernel that is an ELF file, or any file whose Multiboot header gives the load addresses.
#pragma once

#include <optional>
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

[[nodiscard]] bool has_multiboot_header(std::span<const u8> file);
// The 32-bit entry point that a 64-bit ELF file offers in Xen's PVH note, and the kernel that starts there.
std::optional<u32> pvh_entry(std::span<const u8> file);
KernelFile parse_pvh_kernel(std::span<const u8> file, u64 ram_size);

// Protected mode without paging, with flat segments whose descriptors the caller puts in a table at `descriptors`.
inline constexpr u64 flat_code_descriptor = 0x00cf9b000000ffff, flat_data_descriptor = 0x00cf93000000ffff;
Registers flat_registers(u32 entry, PhysAddr descriptors, u16 code_selector);

}  // namespace smpscope
