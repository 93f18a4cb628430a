# The sanitizers cannot run under a cap on memory.
if(NOT SMPSCOPE_SANITIZE)
  add_test(NAME limits COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check ${PROJECT_BINARY_DIR})
endif()
