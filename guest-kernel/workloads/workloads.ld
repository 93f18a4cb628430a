/* The workloads as plain bytes that run at any address: code and constants, with the entry first. */
OUTPUT_FORMAT(binary)
ENTRY(run_job)
SECTIONS {
    .text 0 : { *(.entry) *(.text .text.*) *(.rodata .rodata.*) }
    .data : { *(.data .data.* .bss .bss.*) }
    /DISCARD/ : { *(.comment .note.* .eh_frame .debug_*) }
}
ASSERT(SIZEOF(.data) == 0, "the workloads can have no variables or tables of pointers outside their arena")
