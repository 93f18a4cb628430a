// bool try_copy(void* to, const void* from, u32 size): see user_memory.h.
    .text
    .globl try_copy, try_copy_failed
    .type try_copy, @function
try_copy:
    pushl %ebp
    movl %esp, %ebp
    pushl %esi
    pushl %edi
    movl 8(%ebp), %edi
    movl 12(%ebp), %esi
    movl 16(%ebp), %ecx
    shrl $2, %ecx
    rep movsl
    movl 16(%ebp), %ecx
    andl $3, %ecx
    rep movsb
    movl $1, %eax
1:  popl %edi
    popl %esi
    popl %ebp
    ret
try_copy_failed:
    xorl %eax, %eax
    jmp 1b
    .size try_copy, . - try_copy
