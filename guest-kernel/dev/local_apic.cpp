#include "guest-kernel/dev/local_apic.h"

#include "guest-kernel/sync/interrupts.h"

namespace local_apic {
namespace {

enum class Register : u32 {
    TaskPriority = 0x80,
    EndOfInterrupt = 0xb0,
    Spurious = 0xf0,
    CommandLow = 0x300,
    CommandHigh = 0x310,
    Timer = 0x320,
    Pin0 = 0x350,
    Pin1 = 0x360,
    Error = 0x370,
    InitialCount = 0x380,
    Divide = 0x3e0,
};

constexpr u32 software_enable = 1 << 8;
constexpr u32 masked = 1 << 16;
constexpr u32 divide_by_1 = 0xb;

constexpr u32 deliver_init = 5 << 8;
constexpr u32 deliver_startup = 6 << 8;
constexpr u32 send_pending = 1 << 12;
constexpr u32 level_assert = 1 << 14;
constexpr u32 level_triggered = 1 << 15;

alignas(cache_line) constinit Hardware machine;

// Every CPU finds its own APIC at the same address.
volatile u32& at(Register offset) {
    return *reinterpret_cast<volatile u32*>(machine.local_apic + static_cast<u32>(offset));
}

void command(u32 cpu, u32 bits) {
    const InterruptsOff off;  // a handler's IPI must not come between the two halves
    while ((at(Register::CommandLow) & send_pending) != 0) pause();
    at(Register::CommandHigh) = u32{machine.apic_ids[cpu]} << 24;
    at(Register::CommandLow) = bits;
}

}  // namespace

void locate(const Hardware& hardware) { machine = hardware; }

void enable() {
    at(Register::Spurious) = software_enable | static_cast<u32>(Vector::Spurious);
    at(Register::Pin0) = masked;
    at(Register::Pin1) = masked;
    at(Register::Error) = masked;
    at(Register::Divide) = divide_by_1;
    set_timer_mode(TimerMode::OneShot);
    at(Register::TaskPriority) = 0;
}

void end_of_interrupt() { at(Register::EndOfInterrupt) = 0; }
void set_timer_mode(TimerMode mode) { at(Register::Timer) = static_cast<u32>(mode) | static_cast<u32>(Vector::Timer); }
void start_timer(u32 count) { at(Register::InitialCount) = count; }

void send(u32 cpu, Vector vector) { command(cpu, level_assert | static_cast<u32>(vector)); }

// MultiProcessor Specification, appendix B.4, but without its 10 ms after the INIT, which only the oldest parts need.
// A CPU that has started ignores the second startup IPI.
void start_cpu(u32 cpu, u32 address) {
    constexpr u32 delay = 1000;
    command(cpu, deliver_init | level_triggered | level_assert);
    command(cpu, deliver_init | level_triggered);
    for (int attempt = 0; attempt < 2; ++attempt) {
        spin_for(delay);
        command(cpu, deliver_startup | level_assert | address / page_size);
    }
}

}  // namespace local_apic
