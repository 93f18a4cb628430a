/* A bare program: at 1 MiB, with its data on other pages than its code. */
ENTRY(_start)
PHDRS { text PT_LOAD FLAGS(5); data PT_LOAD FLAGS(6); }
SECTIONS {
    . = 1M;
    .text : { KEEP(*(.multiboot)) *(.text .text.*) *(.rodata .rodata.*) } :text
    . = ALIGN(4K);
    .data : { *(.data .data.*) } :data
    .bss : { *(.bss .bss.*) *(COMMON) } :data
}
