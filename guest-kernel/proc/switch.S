// void switch_context(u32* save, u32 load): leaves this stack for another.
// The registers that a callee must keep go on the old stack, and *save points at them. `load` was saved the same way.
    .text
    .globl switch_context
    .type switch_context, @function
switch_context:
    movl 4(%esp), %eax
    movl 8(%esp), %edx
    pushl %ebp
    pushl %ebx
    pushl %esi
    pushl %edi
    movl %esp, (%eax)
    movl %edx, %esp
    popl %edi
    popl %esi
    popl %ebx
    popl %ebp
    ret
    .size switch_context, . - switch_context
