/* Multiboot to C on four CPUs, in 32 or 64 bits. Each calls guest_main(cpu), and the last to return ends the run. */
#define CPUS 4
#define STACK_SHIFT 14
#define TRAMPOLINE 0x8000
#define APIC_COMMAND 0xfee00300
#define EXIT_PORT 0xf4

    .text
    .code32
    .align 4
    .long 0x1badb002, 0, -0x1badb002
    .globl _start
_start:
    mov $trampoline, %esi
    mov $TRAMPOLINE, %edi
    mov $trampoline_end - trampoline, %ecx
    rep movsb
    movl $0xc4500, APIC_COMMAND /* INIT to all others */
    movl $0xc4600 + (TRAMPOLINE >> 12), APIC_COMMAND
every_cpu:
    lgdt gdt_register
    mov $16, %ax
    mov %ax, %ds
    mov %ax, %es
    mov %ax, %ss
    mov $1, %eax
    cpuid
    shr $24, %ebx
    lea 1(%ebx), %esp
    shl $STACK_SHIFT, %esp
    add $stacks, %esp
#ifdef __x86_64__
    mov $0x20, %eax /* PAE */
    mov %eax, %cr4
    mov $level4, %eax
    mov %eax, %cr3
    mov $0xc0000080, %ecx /* EFER */
    mov $0x100, %eax
    xor %edx, %edx
    wrmsr
    mov $0x80000011, %eax
    mov %eax, %cr0
    ljmp $24, $1f
    .code64
1:  mov %ebx, %edi
#else
    mov $0x11, %eax
    mov %eax, %cr0
    ljmp $8, $1f
1:  push %ebx
#endif
    call guest_main
    lock incl finished
    cmpl $CPUS, finished
    jb 2f
    xor %eax, %eax
    out %al, $EXIT_PORT
2:  hlt
    jmp 2b

    .code16
trampoline:
    lgdtl TRAMPOLINE + (gdt_register - trampoline)
    mov $0x11, %eax
    mov %eax, %cr0
    ljmpl $8, $to_every_cpu
gdt_register:
    .word 31
    .long gdt
trampoline_end:
    .code32
to_every_cpu:
    mov $16, %ax
    mov %ax, %ds
    jmp every_cpu

    .data
    .balign 4096
level4: .long level3 + 3, 0
    .balign 4096
level3: .long level2 + 3, 0
    .balign 4096
level2: .quad 0x83, 0x200083
    .balign 4096
gdt: .quad 0, 0x00cf9b000000ffff, 0x00cf93000000ffff, 0x00af9b000000ffff
finished: .long 0
    .bss
    .balign 64
stacks: .space CPUS << STACK_SHIFT
    .section .note.GNU-stack, "", @progbits
