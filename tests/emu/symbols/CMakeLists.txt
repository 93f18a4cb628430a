smpscope_test(symbols smpscope_symbols)

# One source, built as users build theirs: with old and new DWARF, and with none.
set(source ${CMAKE_CURRENT_SOURCE_DIR}/guests/named.cpp)
foreach(debug gdwarf-2 gdwarf-5 g0)
  add_custom_command(OUTPUT named-${debug}.elf DEPENDS ${source} ${PROJECT_SOURCE_DIR}/guest-kernel/lib/markers.h VERBATIM
    COMMAND ${SMPSCOPE_GUEST_COMPILER} -std=c++20 -m32 -O2 -${debug} -ffreestanding -nostdlib -static -fno-pie -no-pie
            -fno-exceptions -fno-stack-protector -fno-omit-frame-pointer -I${PROJECT_SOURCE_DIR} ${source} -o named-${debug}.elf)
  target_sources(symbols_test PRIVATE named-${debug}.elf)
endforeach()
