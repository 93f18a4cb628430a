// The 8042 keyboard controller with a US PS/2 keyboard and no mouse. Its output port holds the A20 gate and the reset
// line, as does port 0x92.
#pragma once

#include <deque>
#include <initializer_list>
#include <optional>

#include "emu/devices/wiring.h"

namespace smpscope {

class Keyboard final : public Device, public InputDevice {
public:
    explicit Keyboard(Wiring& wiring);
    void reset() override;

    [[nodiscard]] bool is_ready() const override;
    [[nodiscard]] bool interrupts_on_input() const override;
    // Presses and releases the keys that make an ASCII character.
    void type(char character) override;

    void transfer(auto& archive) {
        State& s = state_;
        Output output = s.output.value_or(Output{});
        bool is_full = s.output.has_value();
        archive(s.from_keyboard, is_full, output.byte, output.status, s.last_output, s.configuration, s.output_port,
                s.controller_command, s.keyboard_command, s.scan_code_set, s.scanning, s.wrote_command);
        s.output = is_full ? std::optional(output) : std::nullopt;
    }

private:
    struct Output {
        u8 byte = 0;
        u8 status = 0;  // its bits of the status register
    };
    struct State {
        std::deque<u8> from_keyboard;
        std::optional<Output> output;
        u8 last_output = 0;
        u8 configuration = 0x45;  // as firmware leaves it: translation, system flag, keyboard interrupt
        u8 output_port = 0xcf;
        u8 controller_command = 0;  // waiting for its argument, like the next
        u8 keyboard_command = 0;
        u8 scan_code_set = 2;
        bool scanning = true;
        bool wrote_command = false;
    };

    u8 read_data(unsigned offset);
    void write_data(unsigned offset, u8 value);
    u8 read_status(unsigned offset);
    void write_command(unsigned offset, u8 command);
    u8 read_port_a(unsigned offset);
    void write_port_a(unsigned offset, u8 value);
    void command_keyboard(u8 value);
    void set_gate_and_reset(bool a20, bool resets);
    void send_key(u8 code, bool pressed);
    void reply(std::initializer_list<u8> bytes);
    void put(Output output);
    void update_irq();

    State state_;
    Timer next_byte_;
};

}  // namespace smpscope
