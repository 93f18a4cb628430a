// Follows the Multiboot Specification 0.6.96, "Machine state" and "Boot information format".
#include "emu/boot/multiboot.h"

#include <algorithm>

#include "emu/base/error.h"
#include "emu/base/numbers.h"

namespace smpscope {
namespace {

constexpr u32 loader_magic = 0x2badb002;
constexpr u16 code_selector = 0x08;
// Where QEMU has these, since kernels come to rely on that.
constexpr PhysAddr usual_information_address = 0x9500, initial_stack = 0x6f00;

// The information block is the fixed part, the descriptor table, the memory map, the module list and then the strings.
constexpr u64 descriptors_offset = 120, memory_map_offset = descriptors_offset + 24;

constexpr u64 page_up(u64 address) { return (address + page_size - 1) / page_size * page_size; }

struct PlacedModule {
    PhysAddr start = 0, end = 0;
    std::string command_line;
};

std::vector<u8> information_block(PhysAddr base, const std::string& command_line,
                                  const std::vector<PlacedModule>& modules, u64 ram_size) {
    const auto regions = memory_map(ram_size);
    constexpr u64 map_size = regions.size() * 24, modules_offset = memory_map_offset + map_size;
    ByteWriter strings;
    const auto add_string = [&](std::string_view text) {
        const u64 address = base + modules_offset + modules.size() * 16 + strings.bytes.size();
        strings.text(text).put8(0);
        return address;
    };

    constexpr u32 has_memory = 1, has_command_line = 4, has_modules = 8, has_map = 0x40, has_loader_name = 0x200;
    ByteWriter block;
    block.put32(has_memory | has_command_line | has_modules | has_map | has_loader_name);
    block.put32(low_memory_end / 1024).put32((ram_size - high_memory_start) / 1024);
    block.pad_to(16).put32(add_string(command_line)).put32(modules.size()).put32(base + modules_offset);
    block.pad_to(44).put32(map_size).put32(base + memory_map_offset);
    block.pad_to(64).put32(add_string("smpscope"));
    block.pad_to(descriptors_offset).put64(0).put64(flat_code_descriptor).put64(flat_data_descriptor);
    for (const MemoryRegion& region : regions)
        block.put32(20).put64(region.start).put64(region.end - region.start).put32(region.type);
    for (const PlacedModule& module : modules)
        block.put32(module.start).put32(module.end).put32(add_string(module.command_line)).put32(0);
    return block.append(strings).bytes;
}

Registers entry_state(u32 entry, PhysAddr information) {
    Registers registers = flat_registers(entry, information + descriptors_offset, code_selector);
    registers.gpr[AX] = loader_magic;
    registers.gpr[BX] = information;
    registers.gpr[SP] = initial_stack;
    return registers;
}

}  // namespace

void add_multiboot_kernel(BootImage& image, KernelFile kernel, const std::string& command_line,
                          std::vector<BootModule> modules, u64 ram_size) {
    if (kernel.wants_graphics)
        image.notices.emplace_back("the kernel asks for a video mode, which is not emulated: the screen stays in text");
    PhysAddr free = high_memory_start;
    for (const BootImage::Piece& segment : kernel.segments) free = std::max(free, segment.address + segment.size);
    const auto allocate = [&](u64 size) {
        const PhysAddr start = page_up(free);
        free = start + size;
        if (free > ram_size)
            throw InputError("does not fit in {} of RAM with its modules: give more with --memory",
                             format_size(ram_size));
        return start;
    };

    std::vector<PlacedModule> placed;
    for (BootModule& module : modules) {
        const PhysAddr start = allocate(module.bytes.size());
        placed.push_back({start, free, std::move(module.command_line)});
        image.memory.push_back({start, std::move(module.bytes)});
    }

    PhysAddr information = usual_information_address;
    const u64 size = information_block(information, command_line, placed, ram_size).size();
    const auto is_in_the_way = [&](const BootImage::Piece& segment) {
        return segment.address < information + size && information < segment.address + segment.size;
    };
    if (information + size > low_memory_end || std::ranges::any_of(kernel.segments, is_in_the_way))
        information = allocate(size);
    image.memory.push_back({information, information_block(information, command_line, placed, ram_size)});

    std::ranges::move(kernel.segments, std::back_inserter(image.memory));
    image.registers = entry_state(kernel.entry, information);
}

}  // namespace smpscope
