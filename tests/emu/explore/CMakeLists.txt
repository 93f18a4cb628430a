include(../diagnose/guests.cmake)
smpscope_test(explore smpscope_explore)

# Each patch in bugs/ changes one source of the kernel. That is compiled again, and linked with the other objects.
file(GLOB patches CONFIGURE_DEPENDS bugs/*.patch)
foreach(patch ${patches})
  get_filename_component(name ${patch} NAME_WE)
  file(STRINGS ${patch} source REGEX "^\\+\\+\\+ ")
  string(REPLACE "+++ guest-kernel/" "" source ${source})
  get_filename_component(file_name ${source} NAME)
  set(others "$<FILTER:$<TARGET_OBJECTS:guest_kernel>,EXCLUDE,/${source}\\.o$>" $<TARGET_OBJECTS:guest_lib>)
  add_custom_command(OUTPUT ${name}.elf DEPENDS ${patch} guest_kernel VERBATIM COMMAND_EXPAND_LISTS
    COMMAND ${CMAKE_COMMAND} -E make_directory ${name}
    COMMAND patch --quiet --no-backup-if-mismatch -o ${name}/${file_name} ${guest_folder}/${source} ${patch}
    COMMAND ${guest_compiler} -T ${guest_folder}/boot/kernel.ld ${CMAKE_CURRENT_BINARY_DIR}/${name}/${file_name} ${others}
            -o ${name}.elf)
  target_sources(explore_test PRIVATE ${name}.elf)
endforeach()
