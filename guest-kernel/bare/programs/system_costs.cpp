// Times the ways into a kernel and out to the board, each with a handler that does nothing. Prints a name and the
// cycles of one, a line each. The IPI goes to the last CPU.
#include "guest-kernel/bare/bare.h"

extern "C" void return_at_once();
extern "C" void note_arrival();
alignas(cache_line) volatile u32 arrival_time;

asm(R"(
    .pushsection .text
note_arrival:
    pusha
    rdtsc
    mov %eax, arrival_time
    movl $0, 0xfee000b0 # end of interrupt
    popa
return_at_once:
    iret
    .popsection)");

namespace {

constexpr u32 rounds = 200;
constexpr u32 code_selector = 8;
constexpr u8 call_vector = 0x40, ipi_vector = 0x41;

u64 gates[ipi_vector + 1];

volatile u32& apic_register(u32 offset) { return *reinterpret_cast<u32*>(0xfee00000 + offset); }

void set_gate(u8 vector, void (*handler)()) {
    const auto address = reinterpret_cast<u32>(handler);
    gates[vector] = u64{(address & 0xffff0000) | 0x8e00} << 32 | code_selector << 16 | (address & 0xffff);
}

void accept_interrupts() {
    struct [[gnu::packed]] {
        u16 limit = sizeof gates - 1;
        const u64* base = gates;
    } const table;
    asm volatile("lidt %0" : : "m"(table));
    constexpr u32 spurious_register = 0xf0, enabled = 0x1ff;
    apic_register(spurious_register) = enabled;
}

template <typename Action>
void report(const char* name, Action action) {
    action();
    const Cycles start = rdtsc();
    for (u32 round = 0; round < rounds; ++round) action();
    const Cycles time = rdtsc() - start;
    print("{} {}\n", name, ratio(time, rounds));
}

// Out to ring 3 and straight back in.
void report_sysenter() {
    constexpr u32 sysenter_cs = 0x174;
    asm volatile("wrmsr" : : "c"(sysenter_cs), "a"(code_selector), "d"(0));
    u32 time = 0;
    asm volatile(R"(
        mov $0x175, %%ecx; mov %%esp, %%eax; xor %%edx, %%edx; wrmsr
        mov $0x176, %%ecx; mov $3f, %%eax; wrmsr
        rdtsc; mov %%eax, %%ebx; mov %1, %%esi
    1:  mov $2f, %%edx; mov %%esp, %%ecx; sysexit
    2:  sysenter
    3:  dec %%esi; jnz 1b
        rdtsc; sub %%ebx, %%eax)"
                 : "=a"(time)
                 : "i"(rounds)
                 : "ebx", "ecx", "edx", "esi", "memory");
    print("sysenter {}\n", ratio(time, rounds));
}

// From the write of the command register to the handler's first instructions, on a CPU that was halted.
void report_ipi(u32 target) {
    constexpr u32 command_low = 0x300, command_high = 0x310, time_to_halt = 3000;
    apic_register(command_high) = target << 24;
    u64 total = 0;
    for (u32 round = 0; round < rounds; ++round) {
        arrival_time = 0;
        spin_for(time_to_halt);
        const auto sent = static_cast<u32>(rdtsc());
        apic_register(command_low) = ipi_vector;
        while (arrival_time == 0) pause();
        total += arrival_time - sent;
    }
    print("ipi {}\n", ratio(total, rounds));
}

}  // namespace

void guest_main(u32 cpu) {
    const u32 last = cpu_count() - 1;
    if (last == 0) fail("system_costs: needs 2 CPUs");
    if (cpu == 0) {
        set_gate(call_vector, return_at_once);
        set_gate(ipi_vector, note_arrival);
    }
    accept_interrupts();
    meet();
    if (cpu == last) {
        for (u32 round = 0; round < rounds; ++round) asm volatile("sti; hlt; cli" : : : "memory");
    }
    if (cpu != 0) return;

    alignas(cache_line) static u8 two_lines[2 * cache_line];
    report("int", [] { asm volatile("int %0" : : "i"(call_vector) : "memory"); });
    report_sysenter();
    report("split-lock", [] { asm volatile("lock incl %0" : "+m"(two_lines[cache_line - 2]) : : "memory"); });
    report("device-read", [] { asm volatile("inb %%dx" : : "d"(0x3fd) : "eax"); });
    report("device-write", [] { asm volatile("outb %%dx" : : "a"(0), "d"(0x3ff)); });
    report_ipi(last);
}
