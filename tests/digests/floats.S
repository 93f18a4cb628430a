# The source of floats.rom: firmware that enters long mode and keeps the x87, SSE and the divider busy. Every result
# goes into memory, and so into the digest.
#   gcc -nostdlib -static -Wl,-Ttext=0xfffff000,-e,reset,--oformat=binary,--build-id=none floats.S -o floats.rom
    .code16
start:
    movl $0x2003, 0x1000            # page tables: the first 2 MiB, and the 2 MiB below 4 GiB
    movl $0x3003, 0x2000
    movl $0x4003, 0x2018
    movl $0x83, 0x3000
    movl $0xffe00083, 0x4ff8
    lgdtl %cs:0xf000 + descriptors - start
    mov $0x620, %eax                # PAE and SSE
    mov %eax, %cr4
    mov $0x1000, %eax
    mov %eax, %cr3
    mov $0xc0000080, %ecx
    mov $0x100, %eax
    xor %edx, %edx
    wrmsr
    mov $0x80000033, %eax
    mov %eax, %cr0
    ljmpl $8, $long_mode

    .code64
long_mode:
    fninit
    mov $0x10000, %edi
    mov $0x9e3779b97f4a7c15, %rbx
    mov $2000, %ecx
next:
    imul $0x4c957f2d, %rbx, %rbx
    inc %rbx
    mov %rbx, (%rdi)
    fildl 4(%rdi)
    fsincos
    fpatan
    fabs
    fld1
    fxch
    fyl2x
    fstpt 8(%rdi)
    cvtsi2sd %rbx, %xmm0
    sqrtsd %xmm0, %xmm1
    divsd %xmm0, %xmm1
    movq %rbx, %xmm2
    rcpps %xmm2, %xmm3
    mulps %xmm2, %xmm2
    movsd %xmm1, 24(%rdi)
    movups %xmm2, 32(%rdi)
    movsd %xmm3, 48(%rdi)
    mov %rbx, %rax
    xor %edx, %edx
    div %rcx
    mov %rdx, 56(%rdi)
    add $64, %rdi
    loop next
    xor %eax, %eax
    out %al, $0xf4

table:
    .quad 0, 0x00209b0000000000
descriptors:
    .word 15
    .long table

    .code16
    .org 0xff0
    .globl reset
reset:
    jmp start
    .org 0x1000
