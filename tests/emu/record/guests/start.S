// Starts CPU 1, and calls guest_main(cpu) on CPUs 0 and 1 in flat protected mode. Any other CPU is left waiting.
#define APIC 0xfee00000
#define TRAMPOLINE 0x7000
#define STACK_SIZE 4096

        .text
        .balign 4
        .long 0x1badb002, 0, -0x1badb002

        .globl _start
_start: mov $trampoline, %esi
        mov $TRAMPOLINE, %edi
        mov $trampoline_end - trampoline, %ecx
        rep movsb
        movl $0x1ff, APIC + 0xf0
        movl $1 << 24, APIC + 0x310
        movl $0x4500, APIC + 0x300                      // INIT
        movl $0x4600 + TRAMPOLINE / 4096, APIC + 0x300  // SIPI
        xor %eax, %eax
enter:  imul $STACK_SIZE, %eax, %esp
        add $stacks + STACK_SIZE, %esp
        xor %ebp, %ebp
        push %eax
        call guest_main
1:      hlt
        jmp 1b

second: mov $16, %eax
        mov %eax, %ds
        mov %eax, %es
        mov %eax, %ss
        mov $1, %eax
        jmp enter

        .code16
trampoline:
        lgdtl %cs:gdt_register - trampoline
        mov $1, %eax
        mov %eax, %cr0
        ljmpl $8, $second
gdt_register:
        .word 23
        .long gdt
trampoline_end:

        .data
gdt:    .quad 0, 0x00cf9b000000ffff, 0x00cf93000000ffff

        .bss
        .balign 64
stacks: .skip 2 * STACK_SIZE

        .section .note.GNU-stack, "", @progbits
