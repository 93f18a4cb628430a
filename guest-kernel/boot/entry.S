// Where the boot loader enters the kernel: protected mode, no paging, no stack, ebx = the Multiboot information.
#include "guest-kernel/arch/constants.h"

    .section .multiboot, "a"
    .balign 4
    .long 0x1badb002, 2, -(0x1badb002 + 2)  // flag 2 asks for the size of memory

    .text
    .globl entry
    .type entry, @function
entry:
    movl $CR4_PSE, %eax
    movl %eax, %cr4
    movl $boot_page_directory - KERNEL_BASE, %eax
    movl %eax, %cr3
    movl $CR0_PE | CR0_EM | CR0_WP | CR0_PG, %eax
    movl %eax, %cr0

    movl $scheduler_stacks + KERNEL_STACK_SIZE, %esp
    xorl %ebp, %ebp                         // call stacks end here
    cld
    pushl %ebx
    movl $kernel_main, %eax                 // a direct call would stay at the low addresses
    call *%eax
    .size entry, . - entry

// Maps the first 4 MB twice, so that the instruction after the one that turns paging on can still be fetched.
    .data
    .balign 4096
    .globl boot_page_directory
    .type boot_page_directory, @object
    .set first_4mb, 0x83                    // present, writable, large
boot_page_directory:
    .long first_4mb
    .fill (KERNEL_BASE >> 22) - 1, 4, 0
    .long first_4mb
    .fill 1023 - (KERNEL_BASE >> 22), 4, 0
    .size boot_page_directory, 4096
