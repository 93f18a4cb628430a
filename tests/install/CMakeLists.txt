# A program built with sanitizers is not one to package.
if(NOT SMPSCOPE_SANITIZE)
  add_test(NAME install COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check ${PROJECT_BINARY_DIR} ${PROJECT_VERSION})
endif()
