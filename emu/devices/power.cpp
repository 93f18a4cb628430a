// The power management block is a PIIX4's, without its interrupt.
#include "emu/devices/power.h"

#include <string_view>

namespace smpscope {
namespace {

namespace acpi {
constexpr unsigned enable = 2, control = 4, timer = 8, block_size = 0x40;
constexpr u16 sci_enable = 1, sleep_type = 7 << 10, sleep_enable = 1 << 13;
constexpr unsigned command_port = 0xb2, switch_off = 0xf0, switch_on = 0xf1;
constexpr u64 timer_hertz = 3'579'545;
}  // namespace acpi

}  // namespace

Power::Power(Wiring& wiring, PciBus& pci, unsigned exit_port) : Device(wiring) {
    PortMap& ports = board.ports;
    ports.add({.first = exit_port, .count = exit_port == 0 ? 0U : 1U, .write = [this](unsigned, unsigned, u32 value) {
                   board.request(PowerRequest::Exit, value);
               }});
    ports.add({panic_port, 1, [](unsigned) { return u8{1}; },
               [this](unsigned, u8 value) { board.request(PowerRequest::Panic, value); }});
    ports.add({.first = 0x8900, .count = 1, .write_byte = [this](unsigned, u8 value) { spell_shutdown(value); }});

    for (const unsigned first : {acpi_port, old_acpi_port}) {
        ports.add({.first = first,
                   .count = acpi::block_size,
                   .write_byte = std::bind_front(&Power::write_acpi, this),
                   .read = [this](unsigned offset, unsigned) { return read_acpi(offset); }});
    }
    ports.add({acpi::command_port, 1, [](unsigned) { return u8{0}; },
               [this](unsigned, u8 value) {
                   if (value == acpi::switch_on) state_.control |= acpi::sci_enable;
                   if (value == acpi::switch_off) state_.control &= static_cast<u16>(~acpi::sci_enable);
               }});

    PciFunction& function = pci.add(PciBus::PowerManagement, 0x7113, 0x068000'03);
    function.define(0x40, 4, acpi_port | 1, 0xffc0);
    function.define(0x58, 4, 1 << 25);  // tells firmware that there is no system management mode to set up
    function.define(0x80, 1, 1, 1);
    function.on_change = [this, &function] {
        const u32 base = function.read(0x40, 4) & 0xffc0;
        if (base != acpi_port && base != old_acpi_port) board.notice("moving the ACPI registers is not emulated");
    };
}

u32 Power::read_acpi(unsigned offset) const {
    u32 value = 0;
    if (offset < acpi::control) value = u32{state_.enable} << 16;
    if (offset / 4 == acpi::control / 4) value = state_.control;
    if (offset / 4 == acpi::timer / 4) value = board.clock.ticks(acpi::timer_hertz) & 0xffffff;
    return value >> offset % 4 * 8;
}

void Power::write_acpi(unsigned offset, u8 value) {
    const auto replace_byte = [&](u16& word) {
        word = static_cast<u16>(offset % 2 == 0 ? (word & 0xff00) | value : (word & 0xff) | value << 8);
    };
    if (offset / 2 == acpi::enable / 2) replace_byte(state_.enable);
    if (offset / 2 == acpi::control / 2) replace_byte(state_.control);
    if ((state_.control & acpi::sleep_enable) == 0) return;

    state_.control &= static_cast<u16>(~acpi::sleep_enable);
    if ((state_.control & acpi::sleep_type) == 0)
        board.request(PowerRequest::PowerOff, 0);
    else
        board.notice("ACPI sleep states are not emulated");
}

// Bochs's way to switch off.
void Power::spell_shutdown(u8 letter) {
    constexpr std::string_view word = "Shutdown";
    const auto is_next = [&] { return letter == static_cast<u8>(word[state_.shutdown_letters]); };
    if (!is_next()) state_.shutdown_letters = 0;
    if (is_next()) ++state_.shutdown_letters;
    if (state_.shutdown_letters < word.size()) return;
    state_.shutdown_letters = 0;
    board.request(PowerRequest::PowerOff, 0);
}

}  // namespace smpscope
