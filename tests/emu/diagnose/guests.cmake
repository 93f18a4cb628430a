# How the tests of diagnosis, checkers and exploration build guests of their own, with the kernel's flags.
set(guest_folder ${PROJECT_SOURCE_DIR}/guest-kernel)
set(guest_compiler ${CMAKE_CXX_COMPILER} -std=c++20 @${guest_folder}/compile.flags @${guest_folder}/link.flags
                   -ffreestanding -no-pie -I${PROJECT_SOURCE_DIR})

# bare_test_guest(TEST NAME): guests/NAME.cpp becomes NAME.elf, a program for the bare machine.
function(bare_test_guest test name)
  set(inputs ${CMAKE_CURRENT_SOURCE_DIR}/guests/${name}.cpp $<TARGET_OBJECTS:guest_bare> $<TARGET_OBJECTS:guest_lib>)
  add_custom_command(OUTPUT ${name}.elf DEPENDS ${inputs} guest_bare guest_lib VERBATIM COMMAND_EXPAND_LISTS
    COMMAND ${guest_compiler} -T ${guest_folder}/bare/bare.ld ${inputs} -o ${name}.elf)
  target_sources(${test}_test PRIVATE ${name}.elf)
endfunction()
