# The Multiboot entry, and the way up from real mode for the other CPUs. Each CPU takes a stack by its APIC id.
    .set stack_size, 0x4000
    .set apic_id_register, 0xfee00020
    .set code_selector, 8
    .set data_selector, 16

    .section .multiboot, "a"
    .long 0x1badb002, 0, -0x1badb002

    .text
    .code16
    .global trampoline, trampoline_end
trampoline:                         # copied to a page below 1 MiB
    lgdtl %cs:gdt_pointer - trampoline
    mov $1, %eax
    mov %eax, %cr0
    ljmpl $code_selector, $enter
gdt_pointer:
    .word 3 * 8 - 1
    .long gdt
trampoline_end:

    .code32
    .global _start
_start:
    lgdt gdt_pointer
    ljmp $code_selector, $enter
enter:
    mov $data_selector, %eax
    mov %eax, %ds
    mov %eax, %es
    mov %eax, %ss
    mov apic_id_register, %eax
    shr $24, %eax
    imul $stack_size, %eax, %esp
    add $stacks + stack_size - 8, %esp
    xor %ebp, %ebp
    push %ebx
    push %eax
    call start_cpu

    .data
    .balign 8
gdt:
    .quad 0, 0x00cf9b000000ffff, 0x00cf93000000ffff

    .bss
    .balign 4096
stacks:
    .space 64 * stack_size
