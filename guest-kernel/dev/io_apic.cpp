#include "guest-kernel/dev/io_apic.h"

#include "guest-kernel/arch/x86.h"

namespace io_apic {
namespace {

struct Registers {
    u32 select;
    u32 unused[3];
    u32 window;
};

constexpr u32 redirection_table = 0x10;

volatile Registers* registers;
u32 destination;

void write(u32 index, u32 value) {
    registers->select = index;
    registers->window = value;
}

}  // namespace

// All of the I/O APIC's lines are masked after a reset. The older 8259s may not be.
void start(const Hardware& hardware) {
    registers = reinterpret_cast<volatile Registers*>(hardware.io_apic);
    destination = hardware.apic_ids[0];
    constexpr u16 pic_masks[] = {0x21, 0xa1};
    for (const u16 port : pic_masks) x86::out<u8>(port, 0xff);
}

void route(u32 line, Vector vector) {
    write(redirection_table + 2 * line + 1, destination << 24);
    write(redirection_table + 2 * line, static_cast<u32>(vector));
}

}  // namespace io_apic
