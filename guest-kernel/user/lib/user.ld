/* A program starts at user_start (mm/layout.h), with read-only pages first. Its stack lies below. */
ENTRY(program_entry)
EXTERN(program_entry)

PHDRS {
    text PT_LOAD FLAGS(5);
    data PT_LOAD FLAGS(6);
}

SECTIONS {
    . = 0x10000;
    .text : { *(.text .text.*) } :text
    .rodata : { *(.rodata .rodata.*) } :text
    .init_array : {
        constructors_start = .;
        KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*) .init_array))
        constructors_end = .;
    } :text
    . = ALIGN(4096);
    .data : { *(.data .data.*) } :data
    .bss : { *(.bss .bss.*) *(COMMON) } :data

    .note.smpscope 0 (INFO) : { *(.note.smpscope) } :NONE
    /DISCARD/ : { *(.eh_frame .comment .note.gnu.property) }
}
