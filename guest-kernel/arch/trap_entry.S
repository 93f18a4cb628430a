// The way into the kernel for exceptions, interrupts and system calls, and the way back.
#include "guest-kernel/arch/constants.h"

// A stub for each vector. It pushes a dummy error code where the processor pushes none, so all frames look alike.
    .text
    .balign TRAP_STUB_SIZE
    .globl trap_stubs
    .type trap_stubs, @function
trap_stubs:
    .set vector, 0
    .rept 256
    .if vector != 8 && (vector < 10 || vector > 14) && vector != 17
    pushl $0
    .endif
    pushl $vector
    jmp trap_entry
    .balign TRAP_STUB_SIZE
    .set vector, vector + 1
    .endr
    .size trap_stubs, . - trap_stubs

    .type trap_entry, @function
trap_entry:
    pushal                          // completes a TrapFrame
    cld
    movl %ds, %eax                  // loading segment registers is slow, and needed only if a program changed them
    movl %es, %edx
    cmpw $DATA_SELECTOR, %ax
    jne 1f
    cmpw %ax, %dx
    je 2f
1:  movl $DATA_SELECTOR, %eax
    movl %eax, %ds
    movl %eax, %es
2:  movl %esp, %ebx
    pushl 40(%ebx)                  // as if the interrupted code had called us, so call stacks lead on into it
    pushl %ebp
    movl %esp, %ebp
    pushl %ebx
    call trap
    movl %ebx, %esp
trap_return:
    popal
    addl $8, %esp                   // the vector and the error code
    iret
    .size trap_entry, . - trap_entry

    .globl resume
    .type resume, @function
resume:
    movl 4(%esp), %esp
    jmp trap_return
    .size resume, . - resume
