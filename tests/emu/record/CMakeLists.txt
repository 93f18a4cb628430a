smpscope_test(record smpscope_run smpscope_report)

# A plain C guest with no markers, built as a user would build it.
set(sources ${CMAKE_CURRENT_SOURCE_DIR}/guests/start.S ${CMAKE_CURRENT_SOURCE_DIR}/guests/paper.c)
add_custom_command(OUTPUT paper.elf DEPENDS ${sources} VERBATIM
  COMMAND ${CMAKE_C_COMPILER} -m32 -O2 -g -ffreestanding -nostdlib -static -fno-pie -no-pie -fno-stack-protector
          -fno-omit-frame-pointer -fcf-protection=none -mgeneral-regs-only
          -Wl,-Ttext-segment=0x100000,-z,noseparate-code,--build-id=none ${sources} -o paper.elf)
target_sources(record_test PRIVATE paper.elf)
