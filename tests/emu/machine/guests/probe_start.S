// The entry of probe.cpp, and the real-mode code at which it starts the other CPUs.
        .text
        .long 0x1badb002, 0, -0x1badb002
        .globl _start
_start: mov $0x80000, %esp
        push %ebx
        call probe
        ud2

        .code16
        .globl trampoline
trampoline:                     // counts itself in at 0x6000
        xor %ax, %ax
        mov %ax, %ds
        lock incl 0x6000
        cli
1:      hlt
        jmp 1b
