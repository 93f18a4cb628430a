// Expected values are from ATA/ATAPI-6 and the bus master IDE specification.
#include "emu/devices/ide.h"

#include <doctest/doctest.h>

#include <cstring>
#include <numeric>

#include "tests/emu/base/scratch.h"
#include "tests/emu/devices/test_board.h"

namespace smpscope {
namespace {

constexpr u32 ready = 0x50, busy = 0xd0, has_data = 0x58, failed = 0x51;
constexpr unsigned status_port = 0x1f7, alternate_status = 0x3f6, bus_master = 0xc000;
constexpr Cycle command_time = 10'000, sector_time = 100;

// Each 32-bit word holds its sector's number.
DiskSet numbered_disks(std::initializer_list<unsigned> positions) {
    std::vector<u8> image(std::size_t{3000} * sector_size);
    for (std::size_t at = 0; at < image.size(); ++at) image[at] = static_cast<u8>(at / sector_size >> at % 4 * 8);
    DiskSet disks;
    for (const unsigned position : positions) disks[position].emplace(image);
    return disks;
}

struct IdeBoard : TestBoard {
    explicit IdeBoard(std::initializer_list<unsigned> positions = {0})
        : ide(*this, pci, numbered_disks(positions), {command_time, sector_time}) {
        configure(0x20, bus_master);
        configure(0x04, 5);
    }
    void configure(u32 offset, u32 value) {
        out(0xcf8, 0x80000900 | offset, 4);
        out(0xcfc, value, 4);
    }
    void command(u32 code, u32 address, u32 count, u32 select = 0xe0, unsigned base = 0x1f0) {
        out(base + 6, select);
        out(base + 2, count | address << 8, 4);
        out(base + 7, code);
    }
    // The number in a sector, or -1 if its words differ.
    int read_sector(unsigned base = 0x1f0) {
        std::array<u32, 128> words{};
        for (u32& word : words) word = in(base, 4);
        return std::ranges::count(words, words[0]) == 128 ? static_cast<int>(words[0]) : -1;
    }
    void write_sector(u32 word) {
        for (int count = 0; count < 128; ++count) out(0x1f0, word, 4);
    }
    void start_dma(const std::vector<u32>& table, u32 direction) {
        std::memcpy(&memory[0x100], table.data(), table.size() * 4);
        out(bus_master, 0);
        out(bus_master + 4, 0x100, 4);
        out(bus_master + 2, 6);
        out(bus_master, direction | 1);
    }

    PciBus pci{*this};
    Ide ide;
};

TEST_CASE_FIXTURE(IdeBoard, "a PIO read takes the machine's latency and interrupts before each sector") {
    command(0x20, 700, 2);
    pass(command_time + sector_time - 1);
    CHECK(in(alternate_status) == busy);
    pass(1);
    CHECK(in(alternate_status) == has_data);
    CHECK(level[irq::disk]);
    CHECK(in(status_port) == has_data);
    CHECK(!level[irq::disk]);
    CHECK(read_sector() == 700);
    CHECK(in(status_port) == busy);
    pass(sector_time);
    in(status_port);
    CHECK(read_sector() == 701);
    pass(second);
    CHECK(in(status_port) == ready);
    CHECK(edges[irq::disk] == 2);
}

TEST_CASE_FIXTURE(IdeBoard, "a PIO write asks for data at once and interrupts after each block") {
    command(0xc6, 0, 2);
    in(status_port);
    edges = {};
    command(0xc5, 10, 3);
    for (const u32 word : {0xaaU, 0xbbU, 0xccU}) {
        CHECK(in(status_port) == has_data);
        write_sector(word);
        pass(second);
    }
    CHECK(in(status_port) == ready);
    CHECK(edges[irq::disk] == 2);
    CHECK(ide.disk(0)->read(12)[0] == 0xcc);
    CHECK(ide.disk(0)->read(13)[0] == 13);
}

TEST_CASE_FIXTURE(IdeBoard, "CHS and 48-bit addresses reach the sectors that arithmetic gives") {
    command(0x20, 2 << 8 | 5, 1, 0xa3);
    pass(second);
    CHECK(read_sector() == (2 * 16 + 3) * 63 + 4);
    out(0x1f2, 0, 4);
    command(0x24, 2999, 1, 0x4f);
    pass(second);
    CHECK(read_sector() == 2999);
    out(0x1f2, 1 << 8, 4);
    command(0x24, 0, 1, 0x40);
    CHECK(in(status_port) == failed);
}

TEST_CASE_FIXTURE(IdeBoard, "a read past the end fails, and an unknown command is aborted and named") {
    command(0x20, 2999, 2);
    CHECK(in(status_port) == failed);
    CHECK(in(0x1f1) == 0x10);
    command(0xb0, 0, 0);
    CHECK(in(0x1f1) == 0x04);
    CHECK(notices == Containing{"0xb0"});
}

TEST_CASE_FIXTURE(IdeBoard, "IDENTIFY gives the size, the model and a checksum") {
    command(0xec, 0, 0);
    std::array<u16, 256> words{};
    for (u16& word : words) word = static_cast<u16>(in(0x1f0, 2));
    CHECK(words[60] == 3000);
    CHECK(words[100] == 3000);
    CHECK(words[27] == ('s' << 8 | 'm'));
    const auto bytes = std::bit_cast<Disk::Sector>(words);
    CHECK(std::accumulate(bytes.begin(), bytes.end(), 0) % 256 == 0);
    CHECK(in(status_port) == ready);
}

TEST_CASE_FIXTURE(IdeBoard, "nIEN holds the interrupt back, and a reset ends a command and leaves the signature") {
    out(alternate_status, 2);
    command(0x20, 1, 1);
    pass(second);
    CHECK(edges[irq::disk] == 0);
    out(alternate_status, 0);
    CHECK(edges[irq::disk] == 1);
    command(0x20, 1, 1);
    out(alternate_status, 4);
    CHECK(in(status_port) == 0x80);
    out(alternate_status, 0);
    pass(second);
    CHECK(in(status_port) == ready);
    CHECK(in(0x1f2, 4) == 0x0101);
    CHECK(edges[irq::disk] == 1);
}

TEST_CASE("a diagnostic sent to the slave leaves the master selected and reporting") {
    IdeBoard board({0, 1});
    board.command(0x90, 0, 0, 0xf0);
    CHECK(board.level[irq::disk]);
    CHECK(board.in(0x1f1) == 1);
    board.out(0x1f7, 0xe7);
    board.out(0x1f6, 0x00);
    CHECK(board.level[irq::disk]);
}

TEST_CASE("a missing slave reads as zero, a missing master does not block its slave, and channel 2 has IRQ 15") {
    IdeBoard board({1, 2});
    CHECK(board.in(status_port) == ready);
    board.command(0x20, 5, 1, 0xf0);
    board.command(0x20, 6, 1, 0xe0, 0x170);
    board.pass(TestBoard::second);
    CHECK(board.read_sector() == 5);
    CHECK(board.read_sector(0x170) == 6);
    CHECK(board.edges[15] == 1);
    board.out(0x176, 0xf0);
    CHECK(board.in(0x177) == 0);
}

TEST_CASE_FIXTURE(IdeBoard, "DMA scatters and gathers across regions, whether it or the command starts first") {
    const std::vector<u32> table{0x1000, 600, 0x3000, 0x80000000 | 424};
    start_dma(table, 8);
    command(0xc8, 7, 2);
    pass(command_time + 2 * sector_time - 1);
    CHECK(in(bus_master + 2) == 1);
    pass(1);
    CHECK(in(bus_master + 2) == 4);
    CHECK(std::vector{memory[0x1000], memory[0x1200], memory[0x1000 + 600], memory[0x3000 + 420],
                      memory[0x3000 + 424]} == std::vector<u8>{7, 8, 0, 8, 0});

    out(bus_master, 0);
    command(0xca, 100, 2);
    pass(second);
    start_dma(table, 0);
    CHECK(in(bus_master + 2) == 4);
    CHECK(ide.disk(0)->read(101) == ide.disk(0)->read(8));
}

TEST_CASE_FIXTURE(IdeBoard, "the status tells a table that is too long from one that is too short") {
    command(0xc8, 7, 2);
    u32 expected = 0;
    SUBCASE("64K") {
        start_dma({0x10000, 0x80000000}, 8);
        expected = 5;
    }
    SUBCASE("one sector") { start_dma({0x10000, 0x80000000 | 512}, 8); }
    pass(second);
    CHECK(in(bus_master + 2) == expected);
    CHECK(memory[0x10200] == (expected == 5 ? 8 : 0));
}

TEST_CASE_FIXTURE(IdeBoard, "DMA waits for the PCI command register, and says so") {
    configure(0x04, 1);
    start_dma({0x1000, 0x80000000 | 512}, 8);
    command(0xc8, 7, 1);
    pass(second);
    CHECK(memory[0x1000] == 0);
    CHECK(notices == Containing{"bus mastering is off"});
    configure(0x04, 5);
    CHECK(memory[0x1000] == 7);
}

TEST_CASE("writes reach the user's image only when asked, and then nobody else may use it") {
    const Scratch scratch;
    const std::string original(600, 'a');
    const std::string path = scratch.write("disk", original);
    Disk::Sector written{};
    written.fill('b');
    {
        Disk disk(path, false);
        disk.write(0, written);
        CHECK(disk.read(0) == written);
        CHECK(disk.sectors() == 2);
        CHECK(disk.read(1)[88] == 0);
        CHECK(scratch.read("disk") == original);
    }
    Disk disk(path, true);
    disk.write(0, written);
    CHECK(scratch.read("disk") == std::string(512, 'b') + std::string(88, 'a'));
    CHECK(refusal([&] { return Disk(path, false); }) == Containing{"in use"});
    CHECK(refusal([&] { return Disk(scratch.write("qcow2", "QFI\xfb"), false); }) == Containing{"not a raw image"});
    CHECK(refusal([&] { return Disk(scratch.write("empty", ""), false); }) == Containing{"is empty"});
}

}  // namespace
}  // namespace smpscope
