// Ways to end badly, and some that only look so. The command line picks one; it takes two CPUs.
#include "guest-kernel/bare/bare.h"

alignas(cache_line) constinit Atomic<u32> stage;
alignas(cache_line) constinit Atomic<u32> acknowledged;
alignas(cache_line) constinit Atomic<u32> locks[2];
alignas(4096) u32 directory[1024];
u64 gates[32];

namespace {

constexpr u32 init_ipi = 0x4500, startup_ipi = 0x4600;

void send_to_cpu_1(u32 command) {
    *reinterpret_cast<volatile u32*>(0xfee00310) = 1 << 24;
    *reinterpret_cast<volatile u32*>(0xfee00300) = command;
}

// Every exception leads to the handler, through a gate with these attributes.
void load_gates(void (*handler)(), u64 attributes) {
    const u64 offset = reinterpret_cast<u32>(handler);
    for (u64& gate : gates) gate = (offset >> 16) << 48 | attributes << 40 | 8 << 16 | (offset & 0xffff);
    const struct [[gnu::packed]] {
        u16 limit;
        const void* base;
    } table{sizeof gates - 1, gates};
    asm volatile("lidt %0" : : "m"(table) : "memory");
}

void map_first_four_megabytes() {
    directory[0] = 0x83;
    asm volatile("mov %0, %%cr4; mov %1, %%cr3; mov %2, %%cr0"
                 :
                 : "r"(0x10), "r"(directory), "r"(0x80000011)
                 : "memory");
}

[[gnu::noinline]] void panic() {
    mark::panic("a fault in the kernel");
    asm volatile("outb %0, %1" : : "a"(u8{1}), "d"(u16{0x505}));
}

[[gnu::noinline]] void take(Atomic<u32>& lock) {
    mark::lock_wait(&lock);
    while (lock.exchange(1) != 0) pause();
    mark::lock_acquired(&lock);
}

[[gnu::noinline]] void crash(StringView how) {
    if (how == "bad-idt") {
        load_gates(panic, 0x0e);
        asm volatile("ud2");
    } else if (how == "unmapped-stack") {
        load_gates(panic, 0x8e);
        map_first_four_megabytes();
        asm volatile("mov $0x800000, %esp; push %eax");
    } else if (how == "bad-selector") {
        asm volatile("mov %0, %%ss" : : "r"(8));
    } else if (how == "wild-call") {
        map_first_four_megabytes();
        reinterpret_cast<void (*)()>(0xc0de0000)();
    } else if (how == "panic") {
        load_gates(panic, 0x8e);
        map_first_four_megabytes();
        asm volatile("movl %0, 0xc00000" : : "d"(0x5eed));
    }
}

[[gnu::noinline]] void restart_cpu_1(StringView how) {
    // Enters protected mode and jumps, with no GDT: mov eax, 1; mov cr0, eax; jmp 8:0.
    constexpr u8 careless[] = {0x66, 0xb8, 1, 0, 0, 0, 0x0f, 0x22, 0xc0, 0xea, 0, 0, 8, 0};
    if (how == "trampoline-without-gdt") memcpy(reinterpret_cast<void*>(0x9000), careless, sizeof careless);
    send_to_cpu_1(init_ipi);
    send_to_cpu_1(startup_ipi | 9);
    acknowledged.await(1);
}

[[gnu::noinline]] void wait_for_ipi(u32 cpu) {
    if (cpu == 1) {
        *reinterpret_cast<volatile u32*>(0xfee000f0) = 0x1ff;
        stage.store(1);
        while (stage.load() != 3) pause();
        return;
    }
    stage.await(1);
    stage.store(2);
    send_to_cpu_1(0x40);
    asm volatile("outb %0, $0x21; outb %0, $0xa1; sti" : : "a"(u8{0xff}));
    while (acknowledged.load() == 0) pause();
}

[[gnu::noinline]] void deadlock(u32 cpu) {
    take(locks[cpu]);
    meet();
    take(locks[1 - cpu]);
}

// CPU 1 waits for a lock for a long time, but its holder is only slow.
[[gnu::noinline]] void hold_for_long(u32 cpu) {
    if (cpu == 0) take(locks[0]);
    meet();
    if (cpu == 1) return take(locks[0]);
    spin_for(70'000'000);
    mark::lock_release(&locks[0]);
    locks[0].store(0);
}

[[gnu::noinline]] void poll_keyboard() {
    for (u8 status = 0; (status & 1) == 0;) asm volatile("inb %1, %0" : "=a"(status) : "d"(u16{0x3fd}));
}

}  // namespace

void guest_main(u32 cpu) {
    meet();
    StringView how;
    for (StringView rest = command_line(); !rest.empty();) how = rest.take_word();

    if (how == "ipi-wait") return wait_for_ipi(cpu);
    if (how == "deadlock") return deadlock(cpu);
    if (how == "long-hold") return hold_for_long(cpu);
    if (cpu == 1) return;
    if (how == "poll") return poll_keyboard();
    how.starts_with("trampoline") ? restart_cpu_1(how) : crash(how);
}
