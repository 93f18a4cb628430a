// Follows IBM's PS/2 Hardware Interface Technical Reference.
#include "emu/devices/keyboard.h"

#include <fmt/core.h>

#include <array>
#include <string_view>
#include <utility>

namespace smpscope {
namespace {

namespace ps2 {
constexpr u8 output_full = 1, system_flag = 4, was_command = 8, unlocked = 0x10, from_mouse = 0x20, timeout = 0x40;
constexpr u8 keyboard_interrupt = 1, mouse_interrupt = 2, keyboard_off = 0x10, mouse_off = 0x20, translate = 0x40;
constexpr u8 not_reset = 1, a20 = 2;
constexpr u8 ack = 0xfa, resend = 0xfe;
constexpr u8 control_key = 0x1d, shift_key = 0x2a;
constexpr u64 microseconds_a_byte = 100;

// By scan code of set 1. \1 stands for a key with no character.
constexpr std::string_view plain = "\1\0331234567890-=\b\tqwertyuiop[]\n\1asdfghjkl;'`\1\\zxcvbnm,./\1\1\1 ";
constexpr std::string_view shifted = "\1\1!@#$%^&*()_+\1\1QWERTYUIOP{}\1\1ASDFGHJKL:\"~\1|ZXCVBNM<>?";
constexpr std::array<u8, plain.size()> set2{0x00, 0x76, 0x16, 0x1e, 0x26, 0x25, 0x2e, 0x36, 0x3d, 0x3e, 0x46, 0x45,
                                            0x4e, 0x55, 0x66, 0x0d, 0x15, 0x1d, 0x24, 0x2d, 0x2c, 0x35, 0x3c, 0x43,
                                            0x44, 0x4d, 0x54, 0x5b, 0x5a, 0x14, 0x1c, 0x1b, 0x23, 0x2b, 0x34, 0x33,
                                            0x3b, 0x42, 0x4b, 0x4c, 0x52, 0x0e, 0x12, 0x5d, 0x1a, 0x22, 0x21, 0x2a,
                                            0x32, 0x31, 0x3a, 0x41, 0x49, 0x4a, 0x59, 0x7c, 0x11, 0x29};
}  // namespace ps2

}  // namespace

Keyboard::Keyboard(Wiring& wiring)
    : Device(wiring), next_byte_(board.clock, [this] {
          if (state_.output || state_.from_keyboard.empty() || (state_.configuration & ps2::keyboard_off) != 0) return;
          put({state_.from_keyboard.front()});
          state_.from_keyboard.pop_front();
      }) {
    claim(0x60, 1, &Keyboard::read_data, &Keyboard::write_data);
    claim(0x64, 1, &Keyboard::read_status, &Keyboard::write_command);
    claim(0x92, 1, &Keyboard::read_port_a, &Keyboard::write_port_a);
}

void Keyboard::reset() {
    state_ = {};
    update_irq();
}

bool Keyboard::is_ready() const { return state_.scanning && !state_.output && state_.from_keyboard.empty(); }
bool Keyboard::interrupts_on_input() const { return (state_.configuration & ps2::keyboard_interrupt) != 0; }

void Keyboard::type(char character) {
    if (character == '\r') character = '\n';
    if (character == '\x7f') character = '\b';
    u8 modifier = 0;
    if (character >= 1 && character <= 26 && character != '\b' && character != '\t' && character != '\n') {
        modifier = ps2::control_key;
        character = static_cast<char>(character - 1 + 'a');
    }
    std::size_t code = ps2::plain.find(character);
    if (code == std::string_view::npos) {
        modifier = ps2::shift_key;
        code = ps2::shifted.find(character);
    }
    if (code == std::string_view::npos) return board.notice("the PS/2 keyboard has keys only for ASCII characters");

    if (modifier != 0) send_key(modifier, true);
    send_key(static_cast<u8>(code), true);
    send_key(static_cast<u8>(code), false);
    if (modifier != 0) send_key(modifier, false);
}

void Keyboard::send_key(u8 code, bool pressed) {
    if ((state_.configuration & ps2::translate) != 0 || state_.scan_code_set == 1)
        return reply({pressed ? code : static_cast<u8>(code | 0x80)});
    if (!pressed) reply({0xf0});
    reply({ps2::set2[code]});
}

u8 Keyboard::read_data(unsigned) {
    state_.output.reset();
    update_irq();
    return state_.last_output;
}

u8 Keyboard::read_status(unsigned) {
    return static_cast<u8>(ps2::unlocked | (state_.configuration & ps2::system_flag) |
                           (state_.wrote_command ? ps2::was_command : 0) |
                           (state_.output ? state_.output->status | ps2::output_full : 0));
}

void Keyboard::write_command(unsigned, u8 command) {
    const auto configure = [&](u8 bit, bool on) {
        state_.configuration = static_cast<u8>(on ? state_.configuration | bit : state_.configuration & ~bit);
    };
    state_.wrote_command = true;
    state_.controller_command = 0;
    switch (command) {
    case 0x20: return put({state_.configuration});
    case 0xa7:
    case 0xa8: configure(ps2::mouse_off, command == 0xa7); break;
    case 0xad:
    case 0xae: configure(ps2::keyboard_off, command == 0xad); break;
    case 0xaa: return put({0x55});  // the self test passes
    case 0xa9:
    case 0xab: return put({0});  // and so do those of the two interfaces
    case 0xc0: return put({0x80});
    case 0xd0: return put({state_.output_port});
    case 0xdd:
    case 0xdf: return set_gate_and_reset(command == 0xdf, false);
    case 0x60:
    case 0xd1:
    case 0xd2:
    case 0xd3:
    case 0xd4: state_.controller_command = command; return;
    default:
        if (command < 0xf0)
            return board.notice(fmt::format("keyboard controller command {:#x} is not emulated", command));
        if ((command & ps2::not_reset) == 0) board.request(PowerRequest::Reset, 0);  // it pulses the output port
    }
    update_irq();
}

void Keyboard::write_data(unsigned, u8 value) {
    state_.wrote_command = false;
    switch (std::exchange(state_.controller_command, 0)) {
    case 0x60: state_.configuration = value; return update_irq();
    case 0xd1: return set_gate_and_reset((value & ps2::a20) != 0, (value & ps2::not_reset) == 0);
    case 0xd2: return put({value});
    case 0xd3: return put({value, ps2::from_mouse});
    case 0xd4: return put({ps2::resend, ps2::from_mouse | ps2::timeout});
    default: return command_keyboard(value);
    }
}

void Keyboard::command_keyboard(u8 value) {
    state_.configuration &= static_cast<u8>(~ps2::keyboard_off);
    state_.from_keyboard.clear();
    const bool translated = (state_.configuration & ps2::translate) != 0;
    // Drivers written for QEMU read the acknowledgement without waiting, so it is there at once.
    const auto answer = [&](u8 first, std::initializer_list<u8> rest = {}) {
        put({first});
        reply(rest);
    };

    if (const u8 command = std::exchange(state_.keyboard_command, 0)) {
        if (command != 0xf0) return answer(ps2::ack);  // the lights and the repeat rate
        const u8 translated_set = state_.scan_code_set == 1 ? 0x43 : 0x41;
        if (value == 0) return answer(ps2::ack, {translated ? translated_set : state_.scan_code_set});
        if (value > 2) {
            board.notice("the keyboard's scan code set 3 is not emulated");
            return answer(ps2::resend);
        }
        state_.scan_code_set = value;
        return answer(ps2::ack);
    }
    switch (value) {
    case 0xed:
    case 0xf0:
    case 0xf3: state_.keyboard_command = value; return answer(ps2::ack);
    case 0xee: return answer(0xee);
    case 0xf2: return answer(ps2::ack, {0xab, translated ? u8{0x41} : u8{0x83}});
    case 0xf4:
    case 0xf5:
    case 0xf6: state_.scanning = value != 0xf5; return answer(ps2::ack);
    case 0xff:
        state_.scanning = true;
        state_.scan_code_set = 2;
        return answer(ps2::ack, {0xaa});
    default: return answer(ps2::resend);
    }
}

u8 Keyboard::read_port_a(unsigned) { return state_.output_port & ps2::a20; }
void Keyboard::write_port_a(unsigned, u8 value) { set_gate_and_reset((value & ps2::a20) != 0, (value & 1) != 0); }

void Keyboard::set_gate_and_reset(bool a20, bool resets) {
    state_.output_port = static_cast<u8>((state_.output_port & ~ps2::a20) | (a20 ? ps2::a20 : 0));
    board.set_a20(a20);
    if (resets) board.request(PowerRequest::Reset, 0);
}

void Keyboard::reply(std::initializer_list<u8> bytes) {
    state_.from_keyboard.insert(state_.from_keyboard.end(), bytes);
    update_irq();
}

void Keyboard::put(Output output) {
    state_.output = output;
    state_.last_output = output.byte;
    update_irq();
}

void Keyboard::update_irq() {
    const bool is_mouse = state_.output && (state_.output->status & ps2::from_mouse) != 0;
    board.set_irq(irq::keyboard, state_.output && !is_mouse && interrupts_on_input());
    board.set_irq(irq::mouse, is_mouse && (state_.configuration & ps2::mouse_interrupt) != 0);
    if (!state_.output && !state_.from_keyboard.empty() && !next_byte_.is_set())
        next_byte_.set_in(board.clock.microseconds(ps2::microseconds_a_byte));
}

}  // namespace smpscope
