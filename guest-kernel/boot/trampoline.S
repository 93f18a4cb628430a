// The first instructions of every other CPU. A startup IPI starts it in real mode at the beginning of a page below
// 1 MB, so start_other_cpus() copies this code to TRAMPOLINE_ADDRESS and leaves three words just below it.
#include "guest-kernel/arch/constants.h"

#define COPIED(label) ((label) - trampoline_start + TRAMPOLINE_ADDRESS)

    .section .rodata
    .balign 8
    .globl trampoline_start, trampoline_end
    .code16
trampoline_start:
    cli
    xorw %ax, %ax
    movw %ax, %ds
    lgdtl COPIED(gdt_pointer)
    movl $CR0_PE, %eax                          // this also clears CD and NW, which turns the caches on
    movl %eax, %cr0
    ljmpl $KERNEL_CODE_SELECTOR, $COPIED(protected_mode)

    .code32
protected_mode:
    movl $KERNEL_STACK_SELECTOR, %eax
    movl %eax, %ds
    movl %eax, %es
    movl %eax, %ss

    movl $CR4_PSE, %eax
    movl %eax, %cr4
    movl TRAMPOLINE_ADDRESS - 12, %eax          // the page directory
    movl %eax, %cr3
    movl $CR0_PE | CR0_EM | CR0_WP | CR0_PG, %eax
    movl %eax, %cr0

    movl TRAMPOLINE_ADDRESS - 4, %esp           // the stack
    xorl %ebp, %ebp
    call *TRAMPOLINE_ADDRESS - 8                // the entry point

    .balign 8
gdt:
    .quad 0
    .quad 0x00cf9b000000ffff                    // code and data, both flat
    .quad 0x00cf93000000ffff
gdt_pointer:
    .word gdt_pointer - gdt - 1
    .long COPIED(gdt)
trampoline_end:
