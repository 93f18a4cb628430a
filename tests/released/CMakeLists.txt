# Each folder here holds files that one release wrote: see record.
file(GLOB releases CONFIGURE_DEPENDS */expected)
foreach(expected ${releases})
  get_filename_component(folder ${expected} DIRECTORY)
  get_filename_component(name ${folder} NAME)
  add_test(NAME released/${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check ${PROJECT_BINARY_DIR} ${folder})
endforeach()

smpscope_test(released smpscope_run)
