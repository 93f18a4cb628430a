# The guest's files go into the program as one archive that the assembler puts together: see embedded_files().
set(guest_source ${PROJECT_SOURCE_DIR}/guest-kernel)
set(guest_binary ${PROJECT_BINARY_DIR}/guest-kernel)
set(archive "")
set(embedded "")
macro(embed name path)
  string(APPEND archive ".long 2f - 1f, 3f - 2f\n1: .ascii \"${name}\"\n2: .incbin \"${path}\"\n3:\n")
  list(APPEND embedded ${path})
endmacro()

embed(kernel.elf ${guest_binary}/kernel.elf)
foreach(program ${guest_programs})
  embed(programs/${program} ${guest_binary}/programs/${program}.elf)
endforeach()
embed(toolkit/libuser.a ${guest_binary}/libuser.a)
embed(toolkit/user.ld ${guest_source}/user/lib/user.ld)
embed(toolkit/compile.flags ${guest_source}/compile.flags)
embed(toolkit/link.flags ${guest_source}/link.flags)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ../*.cpp ../*.h ../*.S)
list(FILTER sources EXCLUDE REGEX "^guest-kernel/host/")
foreach(source ${sources})
  embed(sources/${source} ${PROJECT_SOURCE_DIR}/${source})
endforeach()

file(CONFIGURE OUTPUT archive.s CONTENT [[
.section .note.GNU-stack, "", %progbits
.section .rodata
.globl smpscope_guest_archive
smpscope_guest_archive:
@archive@.long 0, 0
]] @ONLY)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/archive.s PROPERTIES OBJECT_DEPENDS "${embedded}")

smpscope_library(bundle smpscope_guest_abi fmt::fmt)
target_sources(smpscope_bundle PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/archive.s)

add_executable(write_disk main.cpp)
target_link_libraries(write_disk PRIVATE smpscope_bundle)
add_custom_command(OUTPUT ${guest_binary}/disk.img COMMAND write_disk ${guest_binary}/disk.img DEPENDS write_disk VERBATIM)
add_custom_target(guest_disk ALL DEPENDS ${guest_binary}/disk.img)
