#include "emu/devices/vga.h"

#include <algorithm>
#include <string_view>

#include "emu/base/text.h"

namespace smpscope {
namespace {

namespace vga {
constexpr unsigned first_port = 0x3c0;
constexpr unsigned attribute = 0x3c0, attribute_read = 0x3c1, miscellaneous_write = 0x3c2, miscellaneous_read = 0x3cc;
constexpr unsigned palette_mask = 0x3c6, palette_read = 0x3c7, palette_write = 0x3c8, palette_data = 0x3c9;
constexpr unsigned sequencer = 0x3c4, graphics = 0x3ce, crt = 0x3d4, status = 0x3da;
enum Crt : u8 { LastColumn = 1, Overflow = 7, LastScanLine = 9, StartHigh = 12, StartLow, LastLine = 18, Pitch };
constexpr unsigned graphics_mode = 6;

// Code page 437.
constexpr std::u32string_view below_space = U" ☺☻♥♦♣♠•◘○◙♂♀♪♫☼►◄↕‼¶§▬↨↑↓→←∟↔▲▼";
constexpr std::u32string_view above_tilde =
    U"⌂ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐"
    U"└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■ ";
static_assert(below_space.size() == ' ' && above_tilde.size() == 255 - '~');

char32_t unicode(u8 code) { return code < ' ' ? below_space[code] : code > '~' ? above_tilde[code - 127U] : code; }
}  // namespace vga

}  // namespace

Vga::Vga(Wiring& wiring) : Device(wiring) { claim(vga::first_port, 0x20, &Vga::read, &Vga::write); }

Vga::RegisterBank* Vga::bank_at(unsigned port) {
    switch (port & ~1U) {
    case vga::sequencer: return &state_.sequencer;
    case vga::graphics: return &state_.graphics;
    case vga::crt: return &state_.crt;
    default: return nullptr;
    }
}

u8 Vga::read(unsigned offset) {
    const unsigned port = vga::first_port + offset;
    if (RegisterBank* bank = bank_at(port)) return port % 2 == 0 ? bank->index : bank->selected();
    switch (port) {
    case vga::attribute: return state_.attributes.index;
    case vga::attribute_read: return state_.attributes.selected();
    case vga::miscellaneous_read: return state_.miscellaneous;
    case vga::palette_mask: return state_.palette_mask;
    case vga::palette_write: return static_cast<u8>(state_.palette_write / 3);
    case vga::palette_data: return state_.palette[state_.palette_read++ % state_.palette.size()];
    case vga::status: state_.attribute_data_next = false; return retrace_status();
    default: return 0;
    }
}

void Vga::write(unsigned offset, u8 value) {
    const unsigned port = vga::first_port + offset;
    if (RegisterBank* bank = bank_at(port)) (port % 2 == 0 ? bank->index : bank->selected()) = value;
    switch (port) {
    case vga::attribute:
        (state_.attribute_data_next ? state_.attributes.selected() : state_.attributes.index) = value;
        state_.attribute_data_next = !state_.attribute_data_next;
        break;
    case vga::miscellaneous_write: state_.miscellaneous = value; break;
    case vga::palette_mask: state_.palette_mask = value; break;
    case vga::palette_read: state_.palette_read = value * 3U; break;
    case vga::palette_write: state_.palette_write = value * 3U; break;
    case vga::palette_data: state_.palette[state_.palette_write++ % state_.palette.size()] = value & 0x3f; break;
    case vga::graphics + 1:
        if (state_.graphics.index == vga::graphics_mode && (value & 1) != 0)
            board.notice("VGA graphics modes are not emulated: only text can be shown");
        break;
    default: break;
    }
}

// 70 frames a second of 449 lines. Bit 3 is the vertical retrace, and bit 0 any blanking.
u8 Vga::retrace_status() const {
    constexpr u64 lines = 449, visible_lines = 400, steps_a_line = 5;
    const u64 step = board.clock.ticks(70 * lines * steps_a_line);
    if (step / steps_a_line % lines >= visible_lines) return 9;
    return step % steps_a_line == 0 ? 1 : 0;
}

std::string Vga::text(std::span<const u8> ram) const {
    using namespace vga;
    if ((state_.graphics.values[graphics_mode] & 1) != 0) return "";
    const auto& timing = state_.crt.values;
    const unsigned lines = timing[LastLine] + (timing[Overflow] & 2U) * 128 + (timing[Overflow] & 0x40U) * 8 + 1;
    const unsigned rows = std::min(lines / (timing[LastScanLine] % 32U + 1), 100U);
    const unsigned start = timing[StartHigh] * 256U + timing[StartLow];

    std::string screen;
    for (unsigned row = 0; row < rows; ++row) {
        for (unsigned column = 0; column <= timing[LastColumn]; ++column) {
            const unsigned cell = start + row * timing[Pitch] * 2 + column;
            append_utf8(screen, unicode(ram[text_base + cell * 2 % text_size]));
        }
        screen.erase(screen.find_last_not_of(' ') + 1);
        screen += '\n';
    }
    screen.erase(screen.find_last_not_of('\n') + 1);
    return screen.empty() ? screen : screen + '\n';
}

}  // namespace smpscope
