// What a device is plugged into.
#pragma once

#include <span>
#include <string>

#include "emu/devices/port_map.h"
#include "emu/devices/scheduler.h"

namespace smpscope {

namespace irq {
inline constexpr unsigned timer = 0, keyboard = 1, cascade = 2, serial = 4, clock = 8, mouse = 12, disk = 14;
inline constexpr unsigned isa_lines = 16;
}  // namespace irq

enum class PowerRequest : u8 { Exit, PowerOff, Reset, Panic };

class Wiring {
public:
    explicit Wiring(unsigned frequency_mhz) : clock(frequency_mhz) {}
    Wiring(const Wiring&) = delete;
    Wiring& operator=(const Wiring&) = delete;
    virtual ~Wiring() = default;

    virtual void set_irq(unsigned line, bool asserted) = 0;
    virtual void dma_read(PhysAddr address, std::span<u8> bytes) = 0;
    virtual void dma_write(PhysAddr address, std::span<const u8> bytes) = 0;
    virtual void set_a20(bool open) = 0;
    virtual void request(PowerRequest request, u32 value) = 0;
    // Tells the user, once, of a feature that the guest asked for and that is not emulated. The run goes on.
    virtual void notice(const std::string& message) = 0;

    PortMap ports;
    Scheduler clock;
};

// A device claims its ports when it is made, so it cannot be copied or moved.
class Device {
public:
    explicit Device(Wiring& wiring) : board(wiring) {}
    Device(const Device&) = delete;
    Device& operator=(const Device&) = delete;
    virtual ~Device() = default;

    virtual void reset() = 0;

protected:
    // Claims byte-wide ports for two member functions that take the offset from `first`.
    template <class Self>
    PortRange& claim(unsigned first, unsigned count, u8 (Self::*read)(unsigned), void (Self::*write)(unsigned, u8)) {
        auto* self = static_cast<Self*>(this);
        return board.ports.add({first, count, [self, read](unsigned offset) { return (self->*read)(offset); },
                                [self, write](unsigned offset, u8 value) { (self->*write)(offset, value); }});
    }

    Wiring& board;
};

// A device at which a person types.
class InputDevice {
public:
    virtual ~InputDevice() = default;
    // Whether the guest is listening and has taken all that came before.
    [[nodiscard]] virtual bool is_ready() const = 0;
    [[nodiscard]] virtual bool interrupts_on_input() const = 0;
    virtual void type(char character) = 0;
};

constexpr u8 to_bcd(unsigned value) { return static_cast<u8>(value / 10 % 10 * 16 + value % 10); }
constexpr unsigned from_bcd(u8 digits) { return digits / 16U * 10 + digits % 16U; }

}  // namespace smpscope
