// A disk of two sectors. Through the BIOS alone it reads the second and shows it on the screen; then it copies it to
// the serial port, writes the first sector over it, and ends the run.
        .code16
        .text
        .globl _start
_start: xor %ax, %ax
        mov %ax, %ds
        mov %ax, %es
        mov $0x0201, %ax        // read one sector of the drive in dl
        mov $0x0002, %cx
        xor %dh, %dh
        mov $message, %bx
        int $0x13
        jc failed
        mov $0x0301, %ax        // write one
        mov $_start, %bx
        int $0x13
        jc failed

        mov $message, %si
1:      lodsb
        test %al, %al
        jz 2f
        mov $0x0e, %ah
        xor %bx, %bx
        push %ax
        int $0x10
        pop %ax
        mov $0x3f8, %dx
        out %al, %dx
        jmp 1b

failed: mov $1, %al
2:      out %al, $0xf4
        .org 510
        .word 0xaa55

message:
        .asciz "from the second sector"
        .org 1024
