// The serial console: a 16550A at COM1, on a line so fast that a byte is sent as soon as it is written.
#pragma once

#include <deque>

#include "emu/devices/wiring.h"

namespace smpscope {

class Uart final : public Device, public InputDevice {
public:
    static constexpr unsigned com1 = 0x3f8;

    Uart(Wiring& wiring, std::function<void(char)> output);
    void reset() override;

    [[nodiscard]] bool is_ready() const override;
    [[nodiscard]] bool interrupts_on_input() const override;
    void type(char character) override;

    void transfer(auto& archive) {
        State& s = state_;
        archive(s.received, s.last_received, s.interrupt_enable, s.fifo_control, s.line_control, s.modem_control,
                s.modem_changes, s.scratch, s.divisor_low, s.divisor_high, s.overrun, s.transmitter_interrupt, s.polls);
    }

private:
    struct State {
        std::deque<u8> received;
        u8 last_received = 0;
        u8 interrupt_enable = 0;
        u8 fifo_control = 0;
        u8 line_control = 0;
        u8 modem_control = 0;
        u8 modem_changes = 0;
        u8 scratch = 0;
        u8 divisor_low = 12;
        u8 divisor_high = 0;
        bool overrun = false;
        bool transmitter_interrupt = false;
        unsigned polls = 0;  // reads of the line status, less the bytes sent
    };

    u8 read(unsigned offset);
    void write(unsigned offset, u8 value);
    u8 read_register(unsigned offset);
    void write_register(unsigned offset, u8 value);
    void transmit(u8 byte);
    void receive(u8 byte);
    void write_modem_control(u8 value);
    [[nodiscard]] u8 modem_lines() const;
    [[nodiscard]] u8 interrupt_identity() const;
    void update_irq();

    std::function<void(char)> output_;
    State state_;
};

}  // namespace smpscope
