// Where the boot loader enters the kernel: protected mode, no paging, no stack, ebx = the Multiboot information.

#define KERNEL_BASE 0x80000000
#define PHYSICAL(address) ((address) - KERNEL_BASE)
#define LARGE_PAGE 0x83 /* present, writable, 4 MB */
#define STACK_SIZE 8192

    .section .multiboot, "a"
    .balign 4
    .long 0x1badb002, 2, -(0x1badb002 + 2)  // flag 2 asks for the size of memory

    .text
    .globl entry
    .type entry, @function
entry:
    movl %cr4, %ecx
    orl $0x10, %ecx                         // PSE: 4 MB pages
    movl %ecx, %cr4
    movl $PHYSICAL(boot_page_directory), %ecx
    movl %ecx, %cr3
    movl %cr0, %ecx
    andl $0x9fffffff, %ecx                  // CD and NW off: use the caches
    orl $0x80010000, %ecx                   // PG, and WP so that read-only holds for the kernel too
    movl %ecx, %cr0

    movl $scheduler_stacks + STACK_SIZE - 12, %esp
    xorl %ebp, %ebp                         // call stacks end here
    pushl %ebx
    movl $kernel_main, %ecx                 // a direct call would stay at the low addresses
    call *%ecx
    .size entry, . - entry

// Maps the first 4 MB twice, so that the instruction after the one that turns paging on can still be fetched.
    .data
    .balign 4096
    .globl boot_page_directory
boot_page_directory:
    .long LARGE_PAGE
    .fill (KERNEL_BASE >> 22) - 1, 4, 0
    .long LARGE_PAGE
    .fill 1023 - (KERNEL_BASE >> 22), 4, 0
    .size boot_page_directory, 4096
