// Follows National Semiconductor's PC16550D data sheet. OUT2 does not gate the interrupt: kernels written for QEMU
// leave it clear.
#include "emu/devices/uart.h"

#include <array>
#include <utility>

namespace smpscope {
namespace {

namespace uart {
enum Register : u8 { Data, InterruptEnable, Identity, LineControl, ModemControl, LineStatus, ModemStatus, Scratch };
constexpr unsigned fifo_control = Identity;  // when written
constexpr u8 on_data = 1, on_empty = 2, on_line = 4, on_modem = 8;
constexpr u8 is_modem = 0, is_none = 1, is_empty = 2, is_data = 4, is_line = 6, is_timeout = 0xc, has_fifos = 0xc0;
constexpr u8 fifo_enable = 1, clear_receiver = 2, trigger_level = 0xc0;
constexpr u8 divisor_latch = 0x80;
constexpr u8 loopback = 0x10;
constexpr u8 data_ready = 1, overrun = 2, transmitter_empty = 0x60;
constexpr u8 clear_to_send = 0x10, data_set_ready = 0x20, ring = 0x40, carrier = 0x80;
constexpr std::size_t fifo_size = 16;
constexpr unsigned polls_of_a_reader = 16;
}  // namespace uart

}  // namespace

Uart::Uart(Wiring& wiring, std::function<void(char)> output) : Device(wiring), output_(std::move(output)) {
    claim(com1, 8, &Uart::read, &Uart::write);
}

void Uart::reset() {
    state_ = {};
    update_irq();
}

// Drivers throw away what they find in the receiver when they start, so input waits for a sign of a reader: its
// interrupt, its polling, or failing both a second of guest time.
bool Uart::is_ready() const {
    const bool has_reader =
        interrupts_on_input() || state_.polls >= uart::polls_of_a_reader || board.clock.ticks(1) > 0;
    return has_reader && state_.received.empty() && (state_.modem_control & uart::loopback) == 0;
}

bool Uart::interrupts_on_input() const { return (state_.interrupt_enable & uart::on_data) != 0; }

void Uart::type(char character) {
    receive(static_cast<u8>(character));
    update_irq();
}

u8 Uart::read(unsigned offset) {
    const u8 value = read_register(offset);
    update_irq();
    return value;
}

void Uart::write(unsigned offset, u8 value) {
    write_register(offset, value);
    update_irq();
}

u8 Uart::read_register(unsigned offset) {
    using namespace uart;
    if (offset <= InterruptEnable && (state_.line_control & divisor_latch) != 0)
        return offset == Data ? state_.divisor_low : state_.divisor_high;
    switch (offset) {
    case Data:
        if (!state_.received.empty()) {
            state_.last_received = state_.received.front();
            state_.received.pop_front();
        }
        return state_.last_received;
    case InterruptEnable: return state_.interrupt_enable;
    case Identity: {
        const u8 identity = interrupt_identity();
        if (identity == is_empty) state_.transmitter_interrupt = false;
        return (state_.fifo_control & fifo_enable) != 0 ? identity | has_fifos : identity;
    }
    case LineControl: return state_.line_control;
    case ModemControl: return state_.modem_control;
    case LineStatus:
        if (state_.polls < polls_of_a_reader) ++state_.polls;
        return static_cast<u8>(transmitter_empty | (state_.received.empty() ? 0 : data_ready) |
                               (std::exchange(state_.overrun, false) ? overrun : 0));
    case ModemStatus: return modem_lines() | std::exchange(state_.modem_changes, 0);
    default: return state_.scratch;
    }
}

void Uart::write_register(unsigned offset, u8 value) {
    using namespace uart;
    if (offset <= InterruptEnable && (state_.line_control & divisor_latch) != 0) {
        (offset == Data ? state_.divisor_low : state_.divisor_high) = value;
        return;
    }
    switch (offset) {
    case Data: return transmit(value);
    case InterruptEnable:
        if ((value & ~state_.interrupt_enable & on_empty) != 0) state_.transmitter_interrupt = true;
        state_.interrupt_enable = value & 0xf;
        return;
    case fifo_control: {
        const bool enable = (value & fifo_enable) != 0;
        const bool switched = ((value ^ state_.fifo_control) & fifo_enable) != 0;
        if (switched || (enable && (value & clear_receiver) != 0)) state_.received.clear();
        state_.fifo_control = enable ? value & (fifo_enable | trigger_level) : 0;
        return;
    }
    case LineControl: state_.line_control = value; return;
    case ModemControl: return write_modem_control(value);
    case Scratch: state_.scratch = value; return;
    default: return;
    }
}

void Uart::transmit(u8 byte) {
    if (state_.polls > 0 && state_.polls < uart::polls_of_a_reader) --state_.polls;
    // The holding register fills and empties, which gives an edge-triggered controller a new edge.
    state_.transmitter_interrupt = false;
    update_irq();
    state_.transmitter_interrupt = true;
    if ((state_.modem_control & uart::loopback) != 0)
        receive(byte);
    else
        output_(static_cast<char>(byte));
}

// An overrun loses the new byte if there is a FIFO, and the old one if not.
void Uart::receive(u8 byte) {
    const bool has_fifo = (state_.fifo_control & uart::fifo_enable) != 0;
    if (state_.received.size() < (has_fifo ? uart::fifo_size : 1)) return state_.received.push_back(byte);
    state_.overrun = true;
    if (!has_fifo) state_.received.back() = byte;
}

void Uart::write_modem_control(u8 value) {
    const u8 before = modem_lines();
    state_.modem_control = value & 0x1f;
    const int changed = (before ^ modem_lines()) & ~(modem_lines() & uart::ring);  // only the end of a ring counts
    state_.modem_changes |= static_cast<u8>(changed >> 4);
}

u8 Uart::modem_lines() const {
    using namespace uart;
    const u8 control = state_.modem_control;
    if ((control & loopback) == 0) return clear_to_send | data_set_ready | carrier;
    // DTR, RTS, OUT1 and OUT2 come back as DSR, CTS, RI and DCD.
    return static_cast<u8>((control & 1) << 5 | (control & 2) << 3 | (control & 0xc) << 4);
}

u8 Uart::interrupt_identity() const {
    using namespace uart;
    const auto enabled = [&](u8 cause) { return (state_.interrupt_enable & cause) != 0; };
    constexpr std::array<std::size_t, 4> trigger{1, 4, 8, 14};
    if (enabled(on_line) && state_.overrun) return is_line;
    if (enabled(on_data) && !state_.received.empty())
        return state_.received.size() >= trigger[state_.fifo_control >> 6] ? is_data : is_timeout;
    if (enabled(on_empty) && state_.transmitter_interrupt) return is_empty;
    return enabled(on_modem) && state_.modem_changes != 0 ? is_modem : is_none;
}

void Uart::update_irq() { board.set_irq(irq::serial, interrupt_identity() != uart::is_none); }

}  // namespace smpscope
