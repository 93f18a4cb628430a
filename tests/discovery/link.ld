ENTRY(_start)
SECTIONS {
    . = 1M;
    .text : { *(.text*) }
    .rodata : { *(.rodata*) }
    .data : { *(.data*) }
    .bss : { *(.bss*) *(COMMON) }
    .note.smpscope 0 (INFO) : { KEEP(*(.note.smpscope)) }
    /DISCARD/ : { *(.eh_frame*) *(.note.gnu*) }
}
