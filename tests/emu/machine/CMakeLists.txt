# Two small guests that try out the board: a Multiboot kernel and a boot sector.
set(freestanding -m32 -O1 -Wall -Wextra -ffreestanding -fno-pie -fno-stack-protector -fcf-protection=none
                 -fno-exceptions -fno-asynchronous-unwind-tables -mgeneral-regs-only -nostdlib -static
                 -Wl,-N,--build-id=none,--no-warn-rwx-segments,-z,noexecstack)
set(guests ${CMAKE_CURRENT_SOURCE_DIR}/guests)
add_custom_command(OUTPUT probe.elf DEPENDS guests/probe_start.S guests/probe.cpp
  COMMAND ${SMPSCOPE_GUEST_COMPILER} ${freestanding} -std=c++20 -Wl,-Ttext=0x100000 ${guests}/probe_start.S ${guests}/probe.cpp -o probe.elf)
add_custom_command(OUTPUT boot_sector.img DEPENDS guests/boot_sector.S
  COMMAND ${SMPSCOPE_GUEST_COMPILER} ${freestanding} -Wl,-Ttext=0x7c00 ${guests}/boot_sector.S -o boot_sector.elf
  COMMAND ${CMAKE_OBJCOPY} -O binary -j .text boot_sector.elf boot_sector.img)
add_custom_target(board_guests DEPENDS probe.elf boot_sector.img)

smpscope_test(machine smpscope_machine Threads::Threads)
add_dependencies(machine_test board_guests)
