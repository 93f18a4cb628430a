pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)

smpscope_library(machine smpscope_apic smpscope_boot smpscope_bundle smpscope_config smpscope_devices smpscope_engine)
target_link_libraries(smpscope_machine PRIVATE PkgConfig::ZSTD)

# What the first releases supplied goes into the program, for their snapshots: see supplied_files.h.
set(first_release ${CMAKE_CURRENT_SOURCE_DIR}/releases/62c7915.tar.zst)
file(CONFIGURE OUTPUT first_release.s CONTENT [[
.section .note.GNU-stack, "", %progbits
.section .rodata
.globl smpscope_first_release, smpscope_first_release_end
smpscope_first_release: .incbin "@first_release@"
smpscope_first_release_end:
]] @ONLY)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/first_release.s PROPERTIES OBJECT_DEPENDS ${first_release})
target_sources(smpscope_machine PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/first_release.s)
