// Expected values are from the PC16550D data sheet, IBM's PS/2 reference and QEMU's specifications.
#include <doctest/doctest.h>

#include "emu/devices/fw_cfg.h"
#include "emu/devices/keyboard.h"
#include "emu/devices/power.h"
#include "emu/devices/uart.h"
#include "emu/devices/vga.h"
#include "tests/emu/devices/test_board.h"

namespace smpscope {
namespace {

struct UartBoard : TestBoard {
    std::string sent;
    Uart uart{*this, [this](char byte) { sent += byte; }};
};

TEST_CASE_FIXTURE(UartBoard, "the UART sends at once, but not what is written to its divisor") {
    out(0x3fb, 0x80);
    out(0x3f8, 0x0201, 2);
    CHECK(in(0x3f8, 2) == 0x0201);
    out(0x3fb, 0x03);
    out_each(0x3f8, {'h', 'i'});
    CHECK(sent == "hi");
    CHECK(in(0x3f9) == 0);
    CHECK(in(0x3fd) == 0x60);
}

TEST_CASE_FIXTURE(UartBoard, "received data outranks an empty transmitter, which reading the identity clears") {
    out(0x3f9, 3);
    uart.type('a');
    CHECK(in(0x3fa) == 4);
    CHECK(in(0x3f8) == 'a');
    CHECK(in(0x3fa) == 2);
    CHECK(in(0x3fa) == 1);
    CHECK(!level[irq::serial]);
    out_each(0x3f8, {'x', 'y'});
    CHECK(edges[irq::serial] == 3);
}

TEST_CASE_FIXTURE(UartBoard, "in loopback the FIFO takes 16 bytes and the modem lines come back") {
    out(0x3fa, 0xc1);
    out(0x3fc, 0x1a);
    CHECK((in(0x3fe) & 0xf0) == 0x90);
    out(0x3f9, 1);
    for (u32 byte = 0; byte < 17; ++byte) out(0x3f8, byte);
    CHECK(in(0x3fd) == 0x63);
    CHECK(in(0x3fa) == 0xc4);
    for (u32 byte = 0; byte < 15; ++byte) CHECK(in(0x3f8) == byte);
    CHECK(in(0x3fa) == 0xcc);
    out(0x3fa, 0xc3);
    CHECK(in(0x3fd) == 0x60);
    CHECK(sent.empty());
}

TEST_CASE_FIXTURE(UartBoard, "input waits for a reader, and a driver that polls to print is not one") {
    for (int count = 0; count < 100; ++count) {
        in(0x3fd);
        out(0x3f8, '.');
    }
    CHECK(!uart.is_ready());
    for (int count = 0; count < 100; ++count) in(0x3fd);
    CHECK(uart.is_ready());
    uart.type('a');
    CHECK(!uart.is_ready());
}

struct KeyboardBoard : TestBoard {
    std::vector<u32> drain() {
        std::vector<u32> bytes;
        for (pass(millisecond); (in(0x64) & 1) != 0; pass(millisecond)) bytes.push_back(in(0x60));
        return bytes;
    }
    Keyboard keyboard{*this};
};

TEST_CASE_FIXTURE(KeyboardBoard, "the keyboard and its controller pass their self tests") {
    out(0x64, 0xaa);
    CHECK(drain() == std::vector<u32>{0x55});
    out(0x60, 0xff);
    CHECK(drain() == std::vector<u32>{0xfa, 0xaa});
}

TEST_CASE_FIXTURE(KeyboardBoard, "keys come in set 1 with translation and in set 2 without, an interrupt a byte") {
    for (const char key : {'A', '\r', '\3', ' '}) keyboard.type(key);
    CHECK(drain() == std::vector<u32>{0x2a, 0x1e, 0x9e, 0xaa, 0x1c, 0x9c, 0x1d, 0x2e, 0xae, 0x9d, 0x39, 0xb9});
    CHECK(edges[irq::keyboard] == 12);
    out(0x64, 0x60);
    out(0x60, 0x04);
    keyboard.type('?');
    CHECK(drain() == std::vector<u32>{0x12, 0x4a, 0xf0, 0x4a, 0xf0, 0x12});
    CHECK(edges[irq::keyboard] == 12);
}

TEST_CASE_FIXTURE(KeyboardBoard, "the controller and port 0x92 both move the A20 gate, and each reset line works") {
    out(0x64, 0xd1);
    out(0x60, 0xdf);
    CHECK(in(0x92) == 2);
    CHECK(a20_is_open);
    out(0x92, 0);
    CHECK(!a20_is_open);
    out(0x64, 0xff);
    CHECK(requests.empty());
    out(0x64, 0xfe);
    out(0x92, 3);
    CHECK(requests == decltype(requests)(2, {PowerRequest::Reset, 0}));
}

struct PowerBoard : TestBoard {
    PciBus pci{*this};
    Power power{*this, pci, 0xf4};
};

TEST_CASE_FIXTURE(PowerBoard, "the usual ports end a run") {
    using enum PowerRequest;
    out(0xcf8, 0x80000400, 4);  // its second byte is not the reset control register
    out(0x604, 0x0001, 2);
    CHECK(requests.empty());
    out(0xf4, 0x1234, 2);
    out(0x505, 1);
    out(0xcf9, 6);
    out(0x604, 0x2000, 2);
    out(0xb004, 0x2000, 2);
    for (const char letter : std::string("ShShutdown")) out(0x8900, static_cast<u8>(letter));
    CHECK(requests ==
          decltype(requests){{Exit, 0x1234}, {Panic, 1}, {Reset, 0}, {PowerOff, 0}, {PowerOff, 0}, {PowerOff, 0}});
}

TEST_CASE_FIXTURE(PowerBoard, "PCI shows the chipset, and nothing in an empty slot or at an unclaimed port") {
    out(0xcf8, 0x80000000, 4);
    out(0xcfc, 0, 4);
    CHECK(in(0xcfc, 4) == 0x12378086);
    CHECK(in(0xcfe, 2) == 0x1237);
    out(0xcf8, 0x80010000, 4);
    CHECK(in(0xcfc, 4) == 0xffffffff);
    CHECK(in(0x2f8, 2) == 0xffff);
    pass(second);
    CHECK(in(0x608, 4) == 3'579'545);
}

TEST_CASE_FIXTURE(TestBoard, "fw_cfg lists its files big-endian and gives numbers little-endian") {
    FwCfg fw_cfg(*this);
    fw_cfg.append(FwCfg::CpuCount, 0x0102, 2);
    fw_cfg.add_file("a", {7, 8, 9});
    const auto item = [&](u32 key, unsigned size) {
        out(0x510, key, 2);
        std::vector<u32> bytes(size);
        for (u32& byte : bytes) byte = in(0x511);
        return bytes;
    };
    CHECK(item(0, 4) == std::vector<u32>{'Q', 'E', 'M', 'U'});
    CHECK(item(5, 3) == std::vector<u32>{2, 1, 0});
    CHECK(item(0x19, 14) == std::vector<u32>{0, 0, 0, 1, 0, 0, 0, 3, 0, 0x20, 0, 0, 'a', 0});
    CHECK(item(0x20, 3) == std::vector<u32>{7, 8, 9});
}

TEST_CASE_FIXTURE(TestBoard, "the screen reads as code page 437 from its start address") {
    const Vga vga(*this);
    memory[0xb8000] = 'a';
    memory[0xb8000 + 160 + 2] = 0xc9;
    memory[0xb8000 + 160 + 4] = 0x1b;
    memory[0xb8000 + 25 * 160] = 'z';
    CHECK(vga.text(memory) == "a\n ╔←\n");
    out(0x3d4, 0x0d | 80 << 8, 2);
    CHECK(vga.text(memory) == " ╔←" + std::string(24, '\n') + "z\n");
    out(0x3ce, 0x0506, 2);
    CHECK(vga.text(memory).empty());
    CHECK(!notices.empty());
}

}  // namespace
}  // namespace smpscope
