// Random trials of the protection rules: `protection SEED`. Each trial makes up descriptors, gates, page rights, a ring
// and a code size, runs a few system instructions, and prints the state in which the first interrupt finds it. Two
// implementations of x86 should print the same.
//
// Every segment has base 0, and all that a trial touches lies below 64 KiB, so that 16- and 32-bit code, virtual-8086
// mode and any stack segment can use the same addresses.
#include "guest-kernel/bare/bare.h"

// What the processor and the stubs below leave on the stack.
struct Frame {
    u32 es, ds, edi, esi, ebp, unused, ebx, edx, ecx, eax, vector, error, eip, cs, eflags, esp, ss;
};

extern "C" {
// Pops `entry` with popa and iret, and returns the frame of the next interrupt.
const Frame* run_trial(const u32* entry);
extern const char interrupt_stubs[];
}

asm(R"(
    .text
run_trial:
    pusha
    mov %esp, saved_stack
    mov 36(%esp), %esp
    pop %es
    pop %ds
    popa
    iret

    .balign 16
interrupt_stubs:
    .set vector, 0
    .rept 64
    .balign 16
    .if vector != 8 && (vector < 10 || vector > 14) && vector != 17
    push $0
    .endif
    push $vector
    jmp caught
    .set vector, vector + 1
    .endr
caught:
    pusha
    push %ds
    push %es
    movzwl %sp, %eax
    mov $16, %ecx
    mov %ecx, %ds
    mov %ecx, %es
    mov %ecx, %ss
    mov saved_stack, %esp
    mov %eax, 28(%esp)
    pushl $2
    popf
    popa
    ret
    .lcomm saved_stack, 4
)");

namespace {

constexpr u32 code_page = 0x8000, landing = 0x8800, trial_stack = 0x9800, ring_stacks = 0xa400, data_pages = 0xc000;
constexpr u32 trials = 4000, end_vector = 48, first_random_vector = 40;
constexpr u32 first_random_slot = 12, random_slots = 8, tss_selector = 11 * 8;

u32 state = 1;
u32 random(u32 limit) {
    state = state * 1664525 + 1013904223;
    return (state >> 8) % limit;
}

u64 gdt[first_random_slot + random_slots];
u64 idt[64];
alignas(4096) u32 page_directory[1024];
alignas(4096) u32 page_table[1024];
struct {
    u32 words[26];
    u8 port_bitmap[33];
} tss;

u64 segment(u32 access, bool big) { return 0x008f00000000ffffULL | u64{access} << 40 | u64{big} << 54; }
u64 gate(u32 access, u32 selector, u32 offset, u32 parameters = 0) {
    return (offset & 0xffff) | selector << 16 | u64{parameters} << 32 | u64{access} << 40 | u64{offset >> 16} << 48;
}

// Slots 1 to 8 are 32-bit code and data for each ring.
u32 code_selector(u32 ring) { return (1 + 2 * ring) * 8 | ring; }
u32 data_selector(u32 ring) { return (2 + 2 * ring) * 8 | ring; }
u32 random_rights() { return (random(8) != 0 ? 0x80 : 0) | random(4) << 5; }

u32 random_selector() {
    if (random(16) == 0) return random(2) != 0 ? random(4) : 0x400 + random(8);
    return (random(3) == 0 ? 1 + random(8) : first_random_slot + random(random_slots)) * 8 | random(4);
}

void load_tables() {
    struct [[gnu::packed]] Pointer {
        u16 limit;
        const void* base;
    };
    for (u32 ring = 0; ring < 4; ++ring) {
        gdt[code_selector(ring) / 8] = segment(0x9b | ring << 5, true);
        gdt[data_selector(ring) / 8] = segment(0x93 | ring << 5, true);
    }
    gdt[tss_selector / 8] = (sizeof tss - 1) | u64{address_of(&tss)} << 16 | u64{0x89} << 40;
    tss.words[25] = sizeof tss.words << 16;
    for (u32 vector = 0; vector < 64; ++vector)
        idt[vector] = gate(0xee, code_selector(0), address_of(interrupt_stubs) + vector * 16);
    for (u32 page = 0; page < 1024; ++page) page_table[page] = page << 12 | 7;
    page_directory[0] = address_of(page_table) | 7;
    const Pointer gdt_pointer{sizeof gdt - 1, gdt};
    const Pointer idt_pointer{sizeof idt - 1, idt};
    asm volatile("lgdt %0; lidt %1; ltr %w2; lldt %w3"
                 :
                 : "m"(gdt_pointer), "m"(idt_pointer), "r"(tss_selector), "r"(0)
                 : "memory");
    asm volatile("outb %%al, $0x21; outb %%al, $0xa1" : : "a"(0xff));  // no interrupts from the 8259s
}

void randomize_tables() {
    for (u32 slot = first_random_slot; slot < first_random_slot + random_slots; ++slot) {
        const u32 kind = random(8);
        const u32 data_type = random(2) * 2;  // not expand-down, which with this limit would hold nothing
        gdt[slot] = kind < 3   ? segment(random_rights() | 0x19 | random(4) << 1, random(2) != 0)
                    : kind < 6 ? segment(random_rights() | 0x11 | data_type, random(2) != 0)
                               : gate(random_rights() | 4 | random(2) << 3, random_selector(), landing, random(3));
    }
    for (u32 vector = first_random_vector; vector < end_vector; ++vector) {
        idt[vector] =
            gate(random_rights() | (random(8) == 0 ? 4 : 6 + random(2)) | random(2) << 3, random_selector(), landing);
    }
    for (u32 ring = 0; ring < 3; ++ring) {
        tss.words[1 + 2 * ring] = ring_stacks + ring * 0x400;
        tss.words[2 + 2 * ring] = data_selector(ring);
    }
    for (u8& ports : tss.port_bitmap) ports = static_cast<u8>(random(2) != 0 ? random(256) : 0);
    for (u32 page = data_pages >> 12; page < 16; ++page)
        page_table[page] = page << 12 | random(8) | (random(2) != 0 ? 7 : 0);
    const u32 cr0 = 0x80000011 | random(2) << 16;  // paging, and perhaps write protection
    asm volatile("mov %0, %%cr3; mov %1, %%cr0" : : "r"(page_directory), "r"(cr0) : "memory");
}

class Assembler {
public:
    explicit Assembler(bool big) : big_(big) {}

    void random_instruction() {
        // clang-format off
        switch (random(20)) {
        case 0: load_ax(); return bytes(0x8e, random(2) != 0 ? 0xd8 : 0xc0);          // mov to ds or es
        case 1: if (!protected_mode) return; load_ax(); return bytes(0x8e, 0xd0);      // mov to ss
        case 2: load_ax(); return bytes(0x0f, 0x03, 0xc8);                             // lsl
        case 3: load_ax(); return bytes(big_ ? 0x66 : 0x90, 0x0f, 0x02, 0xc8);         // lar, 16 bits wide
        case 4: load_ax(); return bytes(0x0f, 0x00, random(2) != 0 ? 0xe0 : 0xe8);     // verr or verw
        case 5: load_ax(); return bytes(0x63, 0xc3);                                   // arpl
        case 6: case 7: bytes(random(2) != 0 ? 0xea : 0x9a); word(landing); return half(far_selector());
        case 8: case 9: return far_return(false);
        case 10: case 11: return far_return(true);
        case 12: return bytes(0xcd, first_random_vector + random(8));
        case 13: return bytes(0xe6 + random(2), 0xe0 + random(4));                     // out, to ports of no device
        case 14: return bytes(random(2) != 0 ? 0xfa : 0xfb);                           // cli or sti
        case 15: push(random_flags()); return bytes(0x9d, 0x9c, 0x5a);                 // popf, pushf, pop dx
        case 16: return bytes(0x0f, 0x06);                                             // clts
        case 17: return bytes(0xf6, 0xf0 + random(4));                                 // div
        default: bytes(0x36, random(2) != 0 ? 0xa1 : 0xa3); return word(data_pages + random(3) * 0x1000 + (random(4) == 0 ? 0xfff : 8));
        }
        // clang-format on
    }
    void end() { bytes(0xcd, end_vector); }

    static u32 random_flags() { return 2 | (random(1 << 14) & 0x3ed5); }
    bool protected_mode = true;

private:
    template <typename... Bytes>
    void bytes(Bytes... values) {
        ((*at_++ = static_cast<u8>(values)), ...);
    }
    void half(u32 value) { bytes(value, value >> 8); }
    void word(u32 value) { big_ ? bytes(value, value >> 8, value >> 16, value >> 24) : half(value); }
    void push(u32 value) { bytes(0x68), word(value); }
    void load_ax() { bytes(0xb8), word(random_selector()); }
    [[nodiscard]] u32 far_selector() const { return protected_mode ? random_selector() : 0; }

    void far_return(bool is_iret) {
        const u32 ring = random(4);
        push(random(2) != 0 ? data_selector(ring) : random_selector());
        push(trial_stack - 0x100);
        if (is_iret) push(random_flags());
        push(protected_mode && random(2) != 0 ? code_selector(ring) : far_selector());
        push(landing);
        bytes(is_iret ? 0xcf : 0xcb);
    }

    bool big_;
    u8* at_ = reinterpret_cast<u8*>(code_page);
};

void try_once() {
    randomize_tables();
    const bool virtual8086 = random(8) == 0;
    const bool big = !virtual8086 && random(2) != 0;
    const u32 ring = random(4);
    gdt[9] = segment(0x9b | ring << 5, big);
    Assembler assembler(big);
    assembler.protected_mode = !virtual8086;
    for (u32 count = 1 + random(3); count > 0; --count) assembler.random_instruction();
    assembler.end();
    memcpy(reinterpret_cast<void*>(landing), "\xcd\x30", 2);

    // A trial in ring 0 goes on with the stack that the iret leaves.
    u32* entry = reinterpret_cast<u32*>(trial_stack);
    entry[0] = entry[1] = data_selector(random(4));
    for (u32 gpr = 2; gpr < 10; ++gpr) entry[gpr] = random(4) == 0 ? 0 : random(1 << 16);
    const u32 rest[] = {code_page,
                        virtual8086 ? 0 : 9 * 8 | ring,
                        Assembler::random_flags() | (virtual8086 ? 1 << 17 : 0),
                        trial_stack,
                        virtual8086 ? 0 : data_selector(ring),
                        0,
                        0,
                        0,
                        0};
    memcpy(entry + 10, rest, sizeof rest);
    const Frame frame = *run_trial(entry);

    u32 cr2 = 0;
    asm volatile("mov %%cr2, %0" : "=r"(cr2));
    const bool has_stack = (frame.cs & 3) != 0 || (frame.eflags & 1 << 17) != 0;
    print(
        "{} {:x} at {:x}:{:x} flags {:x} stack {:x}:{:x} ds {:x} es {:x} regs {:x} {:x} {:x} {:x} cr2 {:x} pages {:x} "
        "{:x} {:x} {:x}\n",
        frame.vector, frame.error, frame.cs & 0xffff, frame.eip, frame.eflags, has_stack ? frame.ss & 0xffff : 0,
        has_stack ? frame.esp : 0, frame.ds & 0xffff, frame.es & 0xffff, frame.eax, frame.ebx, frame.ecx, frame.edx,
        frame.vector == 14 ? cr2 : 0, page_table[12] & 0xff, page_table[13] & 0xff, page_table[14] & 0xff,
        page_table[15] & 0xff);
}

}  // namespace

void guest_main(u32 cpu) {
    if (cpu != 0) return;
    u32 seed = 1;
    for (StringView rest = command_line(); !rest.empty() && !parse_number(rest.take_word(), seed);) {
    }
    load_tables();
    for (u32 trial = 0; trial < trials; ++trial) {
        state = (seed * trials + trial) * 2654435761U;
        try_once();
    }
}
