// The privileged instructions that the kernel uses.
#pragma once

#include "guest-kernel/lib/types.h"

namespace x86 {

constexpr u32 eflags_if = 1 << 9;

template <typename T>
[[gnu::always_inline]] inline T in(u16 port) {
    T value = 0;
    asm volatile("in %1, %0" : "=a"(value) : "Nd"(port) : "memory");
    return value;
}

template <typename T>
[[gnu::always_inline]] inline void out(u16 port, T value) {
    asm volatile("out %0, %1" : : "a"(value), "Nd"(port) : "memory");
}

inline void in_words(u16 port, void* to, u32 count) {
    asm volatile("rep insl" : "+D"(to), "+c"(count) : "d"(port) : "memory");
}

inline void out_words(u16 port, const void* from, u32 count) {
    asm volatile("rep outsl" : "+S"(from), "+c"(count) : "d"(port) : "memory");
}

[[gnu::always_inline]] inline bool interrupts_on() {
    u32 flags = 0;
    asm volatile("pushfl; popl %0" : "=r"(flags) : : "memory");
    return (flags & eflags_if) != 0;
}

[[gnu::always_inline]] inline void cli() { asm volatile("cli" : : : "memory"); }
[[gnu::always_inline]] inline void sti() { asm volatile("sti" : : : "memory"); }

// `sti` takes effect only after the next instruction, so no interrupt can slip in before the `hlt` and be slept
// through.
[[gnu::always_inline]] inline void wait_for_interrupt() { asm volatile("sti; hlt; cli" : : : "memory"); }

[[noreturn]] inline void halt_forever() {
    for (;;) asm volatile("cli; hlt");
}

inline u32 fault_address() {
    u32 address = 0;
    asm volatile("movl %%cr2, %0" : "=r"(address));
    return address;
}

// Also empties the TLB.
inline void load_page_directory(u32 physical) { asm volatile("movl %0, %%cr3" : : "r"(physical) : "memory"); }

inline void flush_tlb() {
    u32 directory = 0;
    asm volatile("movl %%cr3, %0; movl %0, %%cr3" : "=r"(directory) : : "memory");
}

}  // namespace x86
