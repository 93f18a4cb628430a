/* The kernel is loaded at 1 MB and runs at kernel_base + 1 MB (mm/layout.h). */
kernel_base = 0x80000000;
ENTRY(physical_entry)

PHDRS {
    text PT_LOAD FLAGS(5);
    data PT_LOAD FLAGS(6);
}

SECTIONS {
    . = kernel_base + 0x100000;
    .text : AT(ADDR(.text) - kernel_base) { KEEP(*(.multiboot)) *(.text .text.*) } :text
    .rodata : { *(.rodata .rodata.*) } :text
    . = ALIGN(4096);
    .data : AT(ADDR(.data) - kernel_base) { *(.data .data.*) } :data
    .bss : { *(.bss .bss.*) *(COMMON) } :data
    kernel_end = ALIGN(4096);

    .init_array : { *(.init_array .init_array.* .ctors) }
    ASSERT(SIZEOF(.init_array) == 0, "nothing runs the kernel's global constructors: make the variable constinit")

    .note.smpscope 0 (INFO) : { *(.note.smpscope) } :NONE
    /DISCARD/ : { *(.eh_frame .comment .note.gnu.property) }
}

physical_entry = entry - kernel_base;
