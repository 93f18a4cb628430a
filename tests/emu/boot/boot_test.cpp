// Expected values are from the Multiboot and MultiProcessor specifications.
#include <doctest/doctest.h>

#include <algorithm>
#include <cstring>
#include <numeric>
#include <random>

#include "emu/boot/firmware.h"
#include "emu/boot/linux.h"
#include "emu/boot/multiboot.h"
#include "tests/emu/base/scratch.h"
#include "tests/emu/boot/kernel_files.h"

namespace smpscope {
namespace {

constexpr u64 ram_size = 4 << 20;

struct Memory {
    explicit Memory(const BootImage& image) {
        for (const BootImage::Piece& piece : image.memory) std::ranges::copy(piece.bytes, &bytes.at(piece.address));
    }
    [[nodiscard]] u32 word(u64 address) const {
        u32 value = 0;
        std::memcpy(&value, &bytes.at(address), 4);
        return value;
    }
    [[nodiscard]] std::string text(u64 address) const { return reinterpret_cast<const char*>(&bytes.at(address)); }
    [[nodiscard]] int sum(u64 address, u64 size) const {
        return std::accumulate(&bytes.at(address), &bytes.at(address + size), 0) % 256;
    }

    std::vector<u8> bytes = std::vector<u8>(ram_size);
};

TEST_CASE("a kernel loads at its physical address, whichever way its entry point is given") {
    for (const u32 entry : {0x80100008U, 0x100008U}) {
        const KernelFile kernel = parse_kernel(elf_kernel(0x100000, entry), ram_size);
        CHECK(kernel.entry == 0x100008);
        CHECK(kernel.segments.at(0).address == 0x100000);
        CHECK(kernel.segments.at(0).size == 0x2000);
    }
}

TEST_CASE("a flat kernel loads by the addresses in its header") {
    ByteWriter file;
    put_header(file.pad_to(24), 1 << 16)
        .put32(0x200008)
        .put32(0x200000)
        .put32(0)
        .put32(0x201000)
        .put32(0x200028)
        .put8(0xf4);
    const KernelFile kernel = parse_kernel(file.bytes, ram_size);
    CHECK(kernel.segments.at(0).bytes.at(kernel.entry - kernel.segments[0].address) == 0xf4);
    CHECK(kernel.segments[0].size == 0x1000);
}

TEST_CASE("a kernel that cannot be loaded is refused with the cause") {
    const auto error_of = [](const std::vector<u8>& file) { return refusal([&] { parse_kernel(file, ram_size); }); };
    CHECK(error_of({}) == "is empty");
    CHECK(error_of({'h', 'i'}) == Containing{"no valid Multiboot header"});
    CHECK(error_of(ByteWriter().pad_to(510).put16(0xaa55).bytes) == Containing{"--disk"});
    CHECK(error_of(ByteWriter().put32(0xe85250d6).bytes) == Containing{"Multiboot 2"});
    CHECK(error_of(elf_kernel(0x3ff000)) == Containing{"--memory"});
    CHECK(error_of(elf_kernel(0x80100000)) == Containing{"virtual address"});
    CHECK(error_of(elf_kernel(0x9f000)) == Containing{"video memory"});
    CHECK(error_of(elf_kernel(0x100000, 0x500)) == Containing{"entry point 0x500"});
    CHECK(error_of(elf_kernel(0x100000, 0x100000, 0x100)) == Containing{"flags 0x100"});
}

TEST_CASE("a damaged kernel is refused or stays inside RAM") {
    std::mt19937 random(1);
    unsigned accepted = 0;
    for (int round = 0; round < 20'000; ++round) {
        std::vector<u8> file = elf_kernel();
        for (int change = 0; change < 3; ++change) file[random() % file.size()] = static_cast<u8>(random());
        if (round % 8 == 0) file.resize(random() % file.size());
        BootImage image;
        if (!refusal([&] { add_multiboot_kernel(image, parse_kernel(file, ram_size), "k", {}, ram_size); }).empty())
            continue;
        ++accepted;
        for (const BootImage::Piece& piece : image.memory)
            REQUIRE((piece.bytes.size() <= piece.size && piece.address + piece.size <= ram_size));
    }
    CHECK(accepted > 1000);
}

TEST_CASE("the kernel is told its command line, its modules and the memory map, out of its own way") {
    for (const u32 physical : {0x100000U, 0x9000U}) {
        BootImage image;
        add_multiboot_kernel(image, parse_kernel(elf_kernel(physical), ram_size), "kernel a=1",
                             {{"one x", {'1', '1'}}, {"two", {'2'}}}, ram_size);
        const Memory memory(image);
        const u64 info = image.registers.gpr[BX];
        CHECK(image.registers.gpr[AX] == 0x2badb002);
        CHECK(info - physical >= 0x2000);
        CHECK(memory.word(info + 4) == 639);
        CHECK(memory.word(info + 8) == 3072);
        CHECK(memory.text(memory.word(info + 16)) == "kernel a=1");

        REQUIRE(memory.word(info + 20) == 2);
        const u32 modules = memory.word(info + 24);
        CHECK(memory.text(memory.word(modules)) == "11");
        CHECK(memory.word(modules + 4) == memory.word(modules) + 2);
        CHECK(memory.text(memory.word(modules + 8)) == "one x");
        CHECK(memory.word(modules + 16) == memory.word(modules) + 4096);
        CHECK(memory.word(modules) % 4096 == 0);

        u64 available = 0;
        const u32 map = memory.word(info + 48);
        for (u32 at = map; at < map + memory.word(info + 44); at += memory.word(at) + 4)
            if (memory.word(at + 20) == 1) available += memory.word(at + 12);
        CHECK(available == (639 + 3072) * 1024);
    }
    BootImage image;
    CHECK(refusal([&] {
              add_multiboot_kernel(image, parse_kernel(elf_kernel(), ram_size), "", {{"", std::vector<u8>(3 << 20)}},
                                   ram_size);
          }) == Containing{"does not fit"});
}

TEST_CASE("the ACPI tables have good checksums, an APIC a core, and nodes that cover RAM") {
    const Memory memory(state_after_bios({13, 12, 12, 2 << 20}, ram_size));
    const u32 pointer = 0xf1000, root = memory.word(pointer + 16);
    REQUIRE(memory.text(pointer).starts_with("RSD PTR "));
    CHECK(memory.sum(pointer, 20) == 0);
    std::string names;
    unsigned apics = 0, on_second_node = 0, node_bytes = 0;
    for (u32 slot = root + 36; slot < root + memory.word(root + 4); slot += 4) {
        const u32 table = memory.word(slot), end = table + memory.word(table + 4);
        const std::string name = memory.text(table).substr(0, 4);
        names += name;
        CHECK(memory.sum(table, end - table) == 0);
        if (name == "FACP") continue;
        for (u32 at = table + (name == "APIC" ? 44 : 48); at < end; at += memory.bytes[at + 1]) {
            if (name == "APIC" && memory.bytes[at] == 0) ++apics;
            if (name == "SRAT" && memory.bytes[at] == 0) on_second_node += memory.bytes[at + 2];
            if (name == "SRAT" && memory.bytes[at] == 1) node_bytes += memory.word(at + 16);
        }
    }
    CHECK(names == "FACPAPICSRAT");
    CHECK(std::vector<u64>{apics, on_second_node, node_bytes} == std::vector<u64>{13, 1, ram_size});
}

TEST_CASE("a bzImage gets its command line, its initramfs and the memory map in the zero page") {
    const std::vector<u8> file = bzimage_kernel();
    REQUIRE(is_linux_kernel(file));
    BootImage image;
    add_linux_kernel(image, file, "quiet", {{"", {'a'}}, {"", {'b'}}}, ram_size);
    const Memory memory(image);
    const u64 page = image.registers.gpr[SI];
    CHECK(memory.text(image.registers.ip) == "code");
    CHECK(memory.text(memory.word(page + 0x228)) == "console=ttyS0 quiet");
    CHECK(memory.text(memory.word(page + 0x218) + 4) == "b");
    CHECK(memory.word(page + 0x218) >= 0x300000);
    CHECK(memory.bytes[page + 0x1e8] == 5);
    CHECK(refusal([&] { add_linux_kernel(image, file, "", {}, 2 << 20); }) == Containing{"--memory"});
    CHECK(refusal([&] { add_linux_kernel(image, file, std::string(300, 'x'), {}, ram_size); }) == Containing{"255"});
}

TEST_CASE("an unpacked Linux starts at its PVH entry, with the start-of-day structure in ebx") {
    REQUIRE(is_linux_kernel(pvh_kernel()));
    BootImage image;
    add_linux_kernel(image, pvh_kernel(), "quiet", {}, ram_size);
    const Memory memory(image);
    CHECK(memory.text(image.registers.ip) == "code");
    CHECK(memory.word(image.registers.gpr[BX]) == 0x336ec578);
    CHECK(memory.text(memory.word(image.registers.gpr[BX] + 24)) == "console=ttyS0 quiet");
}

TEST_CASE("the MP table has good checksums and one entry a core") {
    const Memory memory(state_after_bios({64, 12, 12, 1 << 20}, ram_size));
    REQUIRE(memory.word(0xf0000) == 0x5f504d5f);
    CHECK(memory.sum(0xf0000, 16) == 0);
    const u32 table = memory.word(0xf0004), length = memory.word(table + 4) & 0xffff;
    CHECK(memory.sum(table, length) == 0);
    unsigned cpus = 0, entries = 0;
    for (u32 at = table + 44; at < table + length; at += memory.bytes[at] == 0 ? 20U : 8U, ++entries) {
        if (memory.bytes[at] != 0) continue;
        CHECK(memory.bytes[at + 3] == (cpus == 0 ? 3 : 1));
        CHECK(memory.bytes[at + 1] == cpus++);
    }
    CHECK(cpus == 64);
    CHECK(entries == memory.word(table + 32) >> 16);
}

}  // namespace
}  // namespace smpscope
