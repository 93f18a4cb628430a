file(GLOB sources CONFIGURE_DEPENDS targets/*.cpp)
add_library(fuzz_targets STATIC ${sources})
smpscope_group_by_folder(fuzz_targets ${sources})
pkg_check_modules(FUZZ_ZSTD REQUIRED IMPORTED_TARGET libzstd)
target_link_libraries(fuzz_targets PUBLIC smpscope_export smpscope_gdb smpscope_view_model PkgConfig::FUZZ_ZSTD)
target_compile_options(fuzz_targets PRIVATE -O1)
target_compile_definitions(fuzz_targets PRIVATE SMPSCOPE_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                                SMPSCOPE_BINARY_DIR="${PROJECT_BINARY_DIR}")
add_dependencies(fuzz_targets board_guests)
smpscope_test(fuzz fuzz_targets)

# Without libFuzzer the entry points are only compiled, so that they are checked like all other code.
if(SMPSCOPE_FUZZ)
  add_executable(fuzzer fuzzer/entry.cpp)
  target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
else()
  add_library(fuzzer OBJECT fuzzer/entry.cpp)
endif()
target_link_libraries(fuzzer PRIVATE fuzz_targets)
