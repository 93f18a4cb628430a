// Follows "The Linux/x86 Boot Protocol" and Xen's "x86/HVM direct boot ABI".
#include "emu/boot/linux.h"

#include <algorithm>

#include "emu/base/error.h"
#include "emu/base/numbers.h"
#include "emu/boot/acpi.h"

namespace smpscope {
namespace {

constexpr PhysAddr linux_descriptors = 0x6000, linux_parameters = 0x7000, linux_command_line = 0x20000;
constexpr u16 linux_code_selector = 0x10;

// Offsets in the setup header, which are the same in the file and in the zero page.
namespace setup {
constexpr unsigned sectors = 0x1f1, header_end = 0x201, magic = 0x202, version = 0x206, loader = 0x210;
constexpr unsigned ramdisk = 0x218, ramdisk_size = 0x21c, command_line = 0x228, ramdisk_limit = 0x22c;
constexpr unsigned command_line_limit = 0x238, preferred_address = 0x258, unpacked_size = 0x260;
constexpr unsigned map_entries = 0x1e8, map = 0x2d0;
}  // namespace setup

u64 number_at(std::span<const u8> file, unsigned offset, unsigned size) {
    u64 value = 0;
    while (size-- > 0) value = value << 8 | file[offset + size];
    return value;
}

bool is_bzimage(std::span<const u8> file) {
    return file.size() >= 0x400 && number_at(file, setup::magic, 4) == 0x53726448;
}

// What both protocols pass on.
struct LinuxExtras {
    std::string command_line;
    std::vector<u8> initramfs;
    u64 ram_size = 0;

    // Puts the initramfs as high as it may go, and returns its address.
    PhysAddr place(BootImage& image, u64 kernel_end, u64 address_limit, u64 longest_line) const {
        if (command_line.size() > longest_line)
            throw InputError("takes a command line of at most {} characters: shorten --append", longest_line);
        const u64 top = std::min(ram_size, address_limit);
        if (kernel_end > top || initramfs.size() + page_size > top - kernel_end)
            throw InputError("does not fit in {} of RAM with its initramfs: give more with --memory",
                             format_size(ram_size));
        const PhysAddr address = initramfs.empty() ? 0 : (top - initramfs.size()) / page_size * page_size;
        image.memory.push_back({address, initramfs});
        image.memory.push_back({linux_command_line, ByteWriter().text(command_line).put8(0).bytes});
        image.memory.push_back(
            {linux_descriptors, ByteWriter().pad_to(16).put64(flat_code_descriptor).put64(flat_data_descriptor).bytes});
        return address;
    }
};

void add_bzimage(BootImage& image, std::span<const u8> file, const LinuxExtras& extras) {
    if (number_at(file, setup::version, 2) < 0x20a)
        throw InputError("is older than Linux 2.6.31, the first that can boot");
    const u64 setup_size = ((file[setup::sectors] == 0 ? 4U : file[setup::sectors]) + 1) * u64{512};
    if (setup_size >= file.size()) throw InputError("is cut short: it ends within its setup code");
    const auto code = file.subspan(setup_size);
    const u64 unpacked_end = number_at(file, setup::preferred_address, 4) + number_at(file, setup::unpacked_size, 4);
    const PhysAddr initramfs = extras.place(image, std::max(unpacked_end, high_memory_start + code.size()),
                                            number_at(file, setup::ramdisk_limit, 4) + 1,
                                            std::min<u64>(number_at(file, setup::command_line_limit, 4), 0xffff));

    ByteWriter page;
    page.pad_to(setup::sectors);
    for (unsigned at = setup::sectors; at < setup::magic + file[setup::header_end]; ++at) page.put8(file[at]);
    page.pad_to(setup::map);
    const auto regions = memory_map(extras.ram_size);
    for (const MemoryRegion& region : regions)
        page.put64(region.start).put64(region.end - region.start).put32(region.type);
    page.pad_to(page_size).put_at(setup::map_entries, regions.size(), 1).put_at(setup::loader, 0xff, 1);
    page.put_at(setup::ramdisk, initramfs, 4).put_at(setup::ramdisk_size, extras.initramfs.size(), 4);
    page.put_at(setup::command_line, linux_command_line, 4);

    image.memory.push_back({linux_parameters, page.bytes});
    image.memory.push_back({high_memory_start, {code.begin(), code.end()}});
    image.registers = flat_registers(high_memory_start, linux_descriptors, linux_code_selector);
    image.registers.gpr[SI] = linux_parameters;
}

void add_vmlinux(BootImage& image, std::span<const u8> file, const LinuxExtras& extras) {
    KernelFile kernel = parse_pvh_kernel(file, extras.ram_size);
    u64 end = high_memory_start;
    for (const BootImage::Piece& segment : kernel.segments) end = std::max(end, segment.address + segment.size);
    const PhysAddr initramfs = extras.place(image, end, u64{1} << 31, 2047);

    constexpr u32 start_magic = 0x336ec578;
    constexpr PhysAddr module_list = linux_parameters + 56, map = module_list + 32;
    const auto regions = memory_map(extras.ram_size);
    ByteWriter start;
    start.put32(start_magic).put32(1).put32(0).put32(extras.initramfs.empty() ? 0 : 1).put64(module_list);
    start.put64(linux_command_line).put64(acpi_pointer_address).put64(map).put64(regions.size());
    start.put64(initramfs).put64(extras.initramfs.size()).put64(0).put64(0);
    for (const MemoryRegion& region : regions)
        start.put64(region.start).put64(region.end - region.start).put64(region.type);

    image.memory.push_back({linux_parameters, start.bytes});
    std::ranges::move(kernel.segments, std::back_inserter(image.memory));
    image.registers = flat_registers(kernel.entry, linux_descriptors, linux_code_selector);
    image.registers.gpr[BX] = linux_parameters;
}

}  // namespace

bool is_linux_kernel(std::span<const u8> file) {
    return !has_multiboot_header(file) && (is_bzimage(file) || pvh_entry(file));
}

void add_linux_kernel(BootImage& image, std::span<const u8> file, const std::string& options,
                      const std::vector<BootModule>& modules, u64 ram_size) {
    // Linux's own choice of console is the screen, which nobody would see.
    LinuxExtras extras{
        options.find("console=") == std::string::npos ? "console=ttyS0 " + options : options, {}, ram_size};
    for (const BootModule& module : modules) {
        extras.initramfs.resize((extras.initramfs.size() + 3) / 4 * 4);
        extras.initramfs.insert(extras.initramfs.end(), module.bytes.begin(), module.bytes.end());
    }
    is_bzimage(file) ? add_bzimage(image, file, extras) : add_vmlinux(image, file, extras);
}

}  // namespace smpscope
