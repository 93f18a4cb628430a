add_custom_command(OUTPUT modes.rom modes.elf DEPENDS guests/modes.S
  COMMAND ${SMPSCOPE_GUEST_COMPILER} -m64 -nostdlib -static -Wl,-Ttext=0xffff0000,-e,reset,--build-id=none,-z,noexecstack
          ${CMAKE_CURRENT_SOURCE_DIR}/guests/modes.S -o modes.elf
  COMMAND ${CMAKE_OBJCOPY} -O binary -j .text modes.elf modes.rom)

smpscope_test(gdb smpscope_run)
target_sources(gdb_test PRIVATE modes.rom)
add_dependencies(gdb_test smpscope)
