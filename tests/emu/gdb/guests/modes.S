// A 64 KiB ROM that goes from real mode through protected mode to long mode. On the way, three other CPUs each add 25
// to a counter, in real mode and with a code segment that does not start at 0. It exits with the value at `result`.
#define ROM(label) (label - rom + 0xffff0000)
    .set trampoline, 0x8000
    .set counter, 0x9000
    .set result, 0x9040
    .set page_tables, 0x10000

    .code16
rom:
    mov $0x1616, %ax
    .globl in_16, in_32, in_64, reset
in_16:
    inc %ax
    lgdtl %cs:gdt_pointer - rom
    mov %cr0, %eax
    or $1, %al
    mov %eax, %cr0
    ljmpl $0x08, $ROM(protected)

    .code32
protected:
    mov $0x10, %ax
    mov %ax, %ds
    mov %ax, %es
    mov %ax, %ss
    mov $0x7000, %esp
    mov $ROM(others), %esi
    mov $trampoline, %edi
    mov $others_end - others, %ecx
    rep movsb
    movl $0xc4500, 0xfee00300                       // INIT to all others
    movl $0xc4600 + trampoline / 4096, 0xfee00300   // and a SIPI
1:  cmpl $75, counter
    jne 1b
    mov $0x32323232, %eax
in_32:
    // Two large pages: the first of RAM, and the last below 4 GiB.
    movl $page_tables + 0x1003, page_tables
    movl $page_tables + 0x2003, page_tables + 0x1000
    movl $page_tables + 0x2003, page_tables + 0x1000 + 3 * 8
    movl $0x83, page_tables + 0x2000
    movl $0xffe00083, page_tables + 0x2000 + 511 * 8
    mov $page_tables, %eax
    mov %eax, %cr3
    mov $0x20, %eax       // PAE
    mov %eax, %cr4
    mov $0xc0000080, %ecx
    rdmsr
    or $0x100, %eax       // LME
    wrmsr
    mov %cr0, %eax
    bts $31, %eax
    mov %eax, %cr0
    ljmp $0x18, $ROM(long)

    .code64
long:
    movabs $0x6464646464646464, %r15
    xor %ebx, %ebx
in_64:
    mov %ebx, result
    mov result, %eax
    out %al, $0xf4
    hlt

    .code16
others:
    mov $25, %cx          // 3 bytes, so the next is at 0x8003
1:  lock incw counter
    loop 1b
    hlt
others_end:

    .balign 8
gdt:
    .quad 0, 0x00cf9b000000ffff, 0x00cf93000000ffff, 0x00af9b000000ffff
gdt_pointer:
    .word 31
    .long ROM(gdt)

    .org 0xfff0
reset:
    .byte 0xe9            // jmp, which wraps around to the start of the segment
    .word 0x10000 - (. + 2 - rom)
    .org 0x10000
