#include "guest-kernel/bare/bare.h"

extern "C" const char trampoline[], trampoline_end[];

namespace {

struct MultibootInfo {
    u32 flags, memory_low, memory_high, boot_device;
    const char* command_line;
};

u32 cpus = 1;
const char* arguments = "";
alignas(cache_line) Atomic<u32> arrived;
alignas(cache_line) Atomic<u32> meetings;

void out8(u16 port, u8 value) { asm volatile("outb %0, %1" : : "a"(value), "Nd"(port)); }

u8 in8(u16 port) {
    u8 value = 0;
    asm volatile("inb %1, %0" : "=a"(value) : "Nd"(port));
    return value;
}

u32 ask_firmware_for_cpus() {
    constexpr u16 selector_port = 0x510, data_port = 0x511, number_of_cpus = 5;
    asm volatile("outw %0, %1" : : "a"(number_of_cpus), "Nd"(selector_port));
    return in8(data_port);
}

void start_other_cpus() {
    constexpr u32 page = 0x7000, to_all_others = 0xc4000, init = 0x500, startup = 0x600;
    memcpy(reinterpret_cast<void*>(page), trampoline, static_cast<u32>(trampoline_end - trampoline));
    volatile u32& command = *reinterpret_cast<u32*>(0xfee00300);
    command = to_all_others | init;
    command = to_all_others | startup | page >> 12;
}

[[noreturn]] void stop_cpu() {
    while (true) asm volatile("hlt");
}

[[noreturn]] void end_run(u8 status) {
    out8(0xf4, status);
    stop_cpu();
}

}  // namespace

u32 cpu_count() { return cpus; }
StringView command_line() { return arguments; }

void meet() {
    const u32 next = meetings.load() + 1;
    if (arrived.fetch_add(1) + 1 < cpus) return meetings.await(next);
    arrived.store(0);
    meetings.publish(next);
}

void write_console(StringView text) {
    constexpr u16 data_port = 0x3f8, status_port = 0x3fd;
    constexpr u8 has_room = 0x20;
    for (const char character : text) {
        while ((in8(status_port) & has_room) == 0) pause();
        out8(data_port, static_cast<u8>(character));
    }
}

void fail(StringView reason) {
    print("{}\n", reason);
    end_run(1);
}

// Nobody spins here, at the start or at the end: an emulator that runs its CPUs in turn would be charged for that.
extern "C" void start_cpu(u32 cpu, const MultibootInfo* info) {
    static Atomic<u32> finished;
    if (cpu == 0) {
        constexpr u32 has_command_line = 4;
        if (info->flags & has_command_line) arguments = info->command_line;
        cpus = ask_firmware_for_cpus();
        start_other_cpus();
    }
    guest_main(cpu);
    if (finished.fetch_add(1) + 1 == cpus) end_run(0);
    stop_cpu();
}
