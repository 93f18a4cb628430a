// The numbers that both the assembly files and C++ need. They are macros as the assembler knows nothing else.
#pragma once

#define KERNEL_BASE 0x80000000
#define KERNEL_STACK_SIZE 8192
#define TRAMPOLINE_ADDRESS 0x7000

#define KERNEL_CODE_SELECTOR 0x08
#define KERNEL_STACK_SELECTOR 0x10
#define USER_CODE_SELECTOR 0x1b
#define DATA_SELECTOR 0x23 /* flat and open to all rings; the page tables do the protecting */
#define TSS_SELECTOR 0x28

#define CR0_PE 0x00000001
#define CR0_EM 0x00000004 /* x87 instructions trap, as the kernel does not save that state */
#define CR0_WP 0x00010000 /* read-only pages are so for the kernel too */
#define CR0_PG 0x80000000
#define CR4_PSE 0x10 /* 4 MB pages */

#define TRAP_STUB_SIZE 16
