smpscope_library(validate smpscope_guest_jobs smpscope_machine smpscope_report Threads::Threads)

# The programs that are built in: see guest_code.h.
set(guest ${PROJECT_BINARY_DIR}/guest-kernel)
set(files ${guest}/workloads/workloads.bin ${guest}/bare/litmus.elf ${guest}/bare/system_costs.elf)
file(CONFIGURE OUTPUT guest_code.s CONTENT [[
.macro embed name, path
.globl smpscope_\name, smpscope_\name\()_size
.balign 64
smpscope_\name: .incbin "\path"
1: .balign 8
smpscope_\name\()_size: .quad 1b - smpscope_\name
.endm
.section .note.GNU-stack, "", %progbits
.text
embed workloads, "@guest@/workloads/workloads.bin"
.section .rodata
embed litmus, "@guest@/bare/litmus.elf"
embed system_costs, "@guest@/bare/system_costs.elf"
]] @ONLY)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/guest_code.s PROPERTIES OBJECT_DEPENDS "${files}")
target_sources(smpscope_validate PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/guest_code.s)
add_dependencies(smpscope_validate guest_workloads bare_litmus bare_system_costs)
