// The formats are those of the Intel manual, volume 3: sections 3.4.5 (segments), 6.11 (gates) and 8.2.1 (the TSS).
#include "guest-kernel/arch/segments.h"

#include "guest-kernel/arch/cpu.h"

extern "C" const u8 trap_stubs[256][TRAP_STUB_SIZE];

namespace {

struct TaskState {
    u32 link;
    u32 esp0;
    u32 ss0;
    u32 unused[22];
    u16 trap;
    u16 io_bitmap;
};

struct alignas(cache_line) Descriptors {
    u64 gdt[6];
    TaskState tss;
};

struct [[gnu::packed]] TablePointer {
    u16 limit;
    const void* base;
};

enum class DescriptorType : u32 { Tss = 0x09, InterruptGate = 0x0e, TrapGate = 0x0f, Data = 0x13, Code = 0x1b };

Descriptors descriptors[max_cpus];
alignas(cache_line) u64 idt[256];

constexpr u64 access_bits(DescriptorType type, u32 ring) {
    constexpr u32 present = 0x80;
    return u64{present | ring << 5 | static_cast<u32>(type)} << 40;
}

constexpr u64 flat_segment(DescriptorType type, u32 ring) {
    constexpr u64 all_4gb_32bit = 0x00cf'0000'0000'ffff;
    return all_4gb_32bit | access_bits(type, ring);
}

u64 tss_segment(const TaskState& tss) {
    const u64 base = address_of(&tss);
    return (sizeof tss - 1) | (base & 0xffffff) << 16 | access_bits(DescriptorType::Tss, 0) | base >> 24 << 56;
}

u64 gate(u32 vector, DescriptorType type, u32 ring) {
    const u64 target = address_of(trap_stubs[vector]);
    return (target & 0xffff) | KERNEL_CODE_SELECTOR << 16 | access_bits(type, ring) | target >> 16 << 48;
}

}  // namespace

void build_idt() {
    for (u32 vector = 0; vector < 256; ++vector) idt[vector] = gate(vector, DescriptorType::InterruptGate, 0);
    // The one gate that programs may use, and the one that leaves interrupts on.
    idt[syscall_vector] = gate(syscall_vector, DescriptorType::TrapGate, 3);
}

void load_descriptor_tables(u32 cpu) {
    auto& [gdt, tss] = descriptors[cpu];
    gdt[KERNEL_CODE_SELECTOR / 8] = flat_segment(DescriptorType::Code, 0);
    gdt[KERNEL_STACK_SELECTOR / 8] = flat_segment(DescriptorType::Data, 0);
    gdt[USER_CODE_SELECTOR / 8] = flat_segment(DescriptorType::Code, 3);
    gdt[DATA_SELECTOR / 8] = flat_segment(DescriptorType::Data, 3);
    gdt[TSS_SELECTOR / 8] = tss_segment(tss);
    tss.ss0 = KERNEL_STACK_SELECTOR;
    tss.io_bitmap = sizeof tss;  // beyond the limit, so programs may use no port

    const TablePointer gdt_pointer{sizeof gdt - 1, gdt};
    const TablePointer idt_pointer{sizeof idt - 1, idt};
    asm volatile("lgdt %0; lidt %1" : : "m"(gdt_pointer), "m"(idt_pointer) : "memory");
    asm volatile("ljmp %0, $1f; 1:" : : "n"(KERNEL_CODE_SELECTOR));
    asm volatile("movl %0, %%ss" : : "r"(KERNEL_STACK_SELECTOR));
    asm volatile("movl %0, %%ds; movl %0, %%es; movl %0, %%fs; movl %0, %%gs" : : "r"(DATA_SELECTOR));
    asm volatile("ltr %w0" : : "r"(TSS_SELECTOR));
}

void set_kernel_stack(u32 cpu, u32 top) { descriptors[cpu].tss.esp0 = top; }
