#include "emu/boot/firmware.h"

#include <algorithm>
#include <array>
#include <filesystem>

#include "emu/base/error.h"
#include "emu/base/file.h"
#include "emu/boot/acpi.h"
#include "emu/boot/mp_table.h"

namespace smpscope {
namespace {

constexpr u64 largest_firmware = 8 << 20;

// The end of the ROM also shows below 1M, where real-mode code can reach it.
void set_rom(BootImage& image, std::vector<u8> rom) {
    const auto shadowed = static_cast<std::ptrdiff_t>(std::min<std::size_t>(rom.size(), 256 << 10));
    image.memory.push_back({high_memory_start - static_cast<u64>(shadowed), {rom.end() - shadowed, rom.end()}});
    image.rom = std::move(rom);
}

std::optional<std::string> find_installed(std::initializer_list<const char*> names) {
    for (const char* name : names) {
        for (const char* folder : {"/usr/share/seabios", "/usr/share/qemu", "/usr/local/share/qemu"}) {
            const std::filesystem::path path = std::filesystem::path(folder) / name;
            if (std::error_code error; std::filesystem::is_regular_file(path, error)) return path.string();
        }
    }
    return std::nullopt;
}

// Real-mode code, at offsets of a one-page ROM that is at f000:f000.
constexpr u16 no_service = 0x00, slave_interrupt = 0x10, master_interrupt = 0x20, reset_vector = 0xff0;

std::vector<u8> stub_rom() {
    ByteWriter rom;
    // Sets the caller's carry flag: push bp; mov bp, sp; or byte [bp+6], 1; pop bp; iret
    rom.pad_to(no_service).text("\x55\x89\xe5\x80\x4e\x06\x01\x5d\xcf");
    // End the interrupt: push ax; mov al, 0x20; out 0xa0, al (for the slave); out 0x20, al; pop ax; iret
    rom.pad_to(slave_interrupt).text("\x50\xb0\x20\xe6\xa0\xe6\x20\x58\xcf");
    rom.pad_to(master_interrupt).text("\x50\xb0\x20\xe6\x20\x58\xcf");
    // Resets the machine: mov al, 0xfe; out 0x64, al; cli; hlt
    rom.pad_to(reset_vector).text("\xb0\xfe\xe6\x64\xfa\xf4");
    return rom.pad_to(page_size).bytes;
}

// The interrupt vectors and the BIOS data area.
std::vector<u8> first_page() {
    ByteWriter page;
    for (unsigned vector = 0; vector < 256; ++vector) {
        const u16 handler = vector / 8 == 0x08 / 8   ? master_interrupt
                            : vector / 8 == 0x70 / 8 ? slave_interrupt
                                                     : no_service;
        page.put16(0xf000 + handler).put16(0xf000);
    }
    page.pad_to(0x400).put16(0x3f8);                              // COM1
    page.pad_to(0x40e).put16(low_memory_end / 16).put16(0x0220);  // extended data; one serial port and a colour screen
    page.pad_to(0x413).put16(low_memory_end / 1024);              // kilobytes of base memory
    page.pad_to(0x449).put8(3).put16(80);                         // video mode and columns
    page.pad_to(0x463).put16(0x3d4).pad_to(0x484).put8(24).put16(16);  // its port, last row and character height
    return page.bytes;
}

// The values are those that SeaBIOS leaves.
constexpr auto device_setup = std::to_array<BootImage::PortWrite>({
    // The timer at 18.2 Hz.
    {0x43, 0x34},
    {0x40, 0},
    {0x40, 0},
    // The 8259s at vectors 0x08 and 0x70, with most lines masked.
    {0x20, 0x11},
    {0x21, 0x08},
    {0x21, 0x04},
    {0x21, 0x01},
    {0x21, 0xb8},
    {0xa0, 0x11},
    {0xa1, 0x70},
    {0xa1, 0x02},
    {0xa1, 0x01},
    {0xa1, 0x8e},
    // The IDE bus master at port 0xc000.
    {0xcf8, 0x80000920, 4},
    {0xcfc, 0xc000, 4},
    {0xcf8, 0x80000904, 4},
    {0xcfc, 0x0007, 2},
});

}  // namespace

std::vector<u8> read_firmware(const std::string& path) {
    std::vector<u8> rom = read_file(path, largest_firmware);
    if (rom.empty() || rom.size() % page_size != 0)
        throw InputError("{}: is not firmware: its size, {} bytes, must be a multiple of 4096", path, rom.size());
    return rom;
}

BootImage bios_image(std::vector<u8> rom) {
    if (rom.empty() || rom.size() % page_size != 0 || rom.size() > largest_firmware)
        throw InputError("the firmware in the snapshot is damaged");
    BootImage image;
    set_rom(image, std::move(rom));
    return image;
}

std::optional<std::string> find_seabios() { return find_installed({"bios-256k.bin", "bios.bin"}); }
std::optional<std::string> find_video_bios() { return find_installed({"vgabios-isavga.bin", "vgabios.bin"}); }

BootImage state_after_bios(const Topology& topology, u64 ram_size) {
    BootImage image;
    set_rom(image, stub_rom());
    image.memory.push_back({0, first_page()});
    image.memory.push_back({low_memory_end, {1}});  // the extended data area starts with its size in kilobytes
    image.memory.push_back(mp_table(0xf0000, topology.cpus));
    image.memory.push_back(acpi_tables(topology, ram_size));

    ByteWriter screen;
    for (unsigned cell = 0; cell < 0x4000; ++cell) screen.put16(0x0720);  // grey on black
    image.memory.push_back({0xb8000, screen.bytes});

    image.port_writes.assign(device_setup.begin(), device_setup.end());
    image.virtual_wire = true;
    return image;
}

}  // namespace smpscope
