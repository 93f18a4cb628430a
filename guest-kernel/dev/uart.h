// The first serial port, a 16550. Callers keep each other out.
#pragma once

#include "guest-kernel/arch/x86.h"
#include "guest-kernel/lib/atomic.h"

class Uart {
public:
    static constexpr u32 interrupt_line = 4;

    static void start() {
        x86::out<u8>(line_control, 0x80);  // the next two ports are the divisor: 115200 baud
        x86::out<u8>(data, 1);
        x86::out<u8>(interrupt_enable, 0);
        x86::out<u8>(line_control, 0x03);   // eight bits, no parity
        x86::out<u8>(fifo_control, 0x01);   // FIFOs on; interrupt at the first byte
        x86::out<u8>(modem_control, 0x0b);  // DTR, RTS, and OUT2, which connects the interrupt line
    }
    static void interrupt_on_input() { x86::out<u8>(interrupt_enable, 1); }

    static bool has_input() { return (x86::in<u8>(line_status) & data_ready) != 0; }
    static char get() { return x86::in<char>(data); }

    // Reading a device is slow, so this asks for room once for each FIFO's worth.
    void put(char character) {
        if (room_ == 0) {
            while ((x86::in<u8>(line_status) & fifo_empty) == 0) pause();
            room_ = fifo_size;
        }
        --room_;
        x86::out<char>(data, character);
    }

private:
    static constexpr u16 data = 0x3f8;
    static constexpr u16 interrupt_enable = data + 1;
    static constexpr u16 fifo_control = data + 2;
    static constexpr u16 line_control = data + 3;
    static constexpr u16 modem_control = data + 4;
    static constexpr u16 line_status = data + 5;

    static constexpr u8 data_ready = 0x01;
    static constexpr u8 fifo_empty = 0x20;
    static constexpr u32 fifo_size = 16;

    u32 room_ = 0;
};
