#include "guest-kernel/sys/panic.h"

#include "guest-kernel/dev/uart.h"
#include "guest-kernel/sync/spinlock.h"

namespace {

constexpr u16 exit_port = 0xf4;
constexpr u16 panic_port = 0x505;
constexpr u16 status_port = 0x508;
constexpr u32 status_signature = 0x5353;
constexpr u16 qemu_acpi_control = 0x604;
constexpr u16 acpi_sleep_enable = 0x2000;

constinit Atomic<bool> panicking;
char panic_message[200];

// This takes no lock, as the trouble may be with the console's.
void write_directly(StringView text) {
    Uart uart;
    for (const char character : text) uart.put(character);
}

void keep_message(StringView text) { text.copy_to(Span(panic_message).after(strlen(panic_message))); }

void print_callers(Span<const u32> callers) {
    for (const u32 caller : callers) {
        if (caller != 0) format_to(write_directly, " 0x{:x}", caller);
    }
    write_directly("\n");
}

// The other CPUs are still running, so this is a glimpse rather than a snapshot.
void print_held_locks(const Cpu& cpu) {
    for (u32 slot = 0; slot < max_held_locks; ++slot) {
        const HeldLock held = cpu.held[slot];
        if ((cpu.held_slots >> slot & 1) == 0 || held.lock == nullptr) continue;
        format_to(write_directly, "cpu {} {} '{}', from", cpu.index, held.acquired ? "holds" : "waits for",
                  held.lock->name());
        print_callers(held.callers);
    }
}

}  // namespace

void tell_host(u8 news, u8 status) { x86::out<u32>(status_port, status_signature << 16 | u32{news} << 8 | status); }

void power_off(u8 status) {
    x86::out<u8>(exit_port, status);
    x86::out<u16>(qemu_acpi_control, acpi_sleep_enable);
    x86::halt_forever();
}

void panic_with(StringView pattern, Span<const FormatArgument> arguments) {
    x86::cli();
    if (panicking.exchange(true)) x86::halt_forever();
    format_arguments(keep_message, pattern, arguments);
    memory_fence();
    mark::panic(panic_message);

    format_to(write_directly, "\npanic on cpu {}: {}\ncalled from", this_cpu().index, panic_message);
    u32 callers[12];
    record_callers(__builtin_frame_address(0), callers);
    print_callers(callers);
    for (const Cpu& cpu : Span(cpus, cpu_count)) print_held_locks(cpu);
    x86::out<u8>(panic_port, 1);
    power_off(1);
}

void refuse_to_boot_with(StringView pattern, Span<const FormatArgument> arguments) {
    write_directly("cannot boot: ");
    format_arguments(write_directly, pattern, arguments);
    write_directly("\n");
    power_off(1);
}

void halt_if_panicking() {
    if (panicking.load()) x86::halt_forever();
}
