find_package(doctest REQUIRED)

add_library(smpscope_test_main STATIC main.cpp)
target_link_libraries(smpscope_test_main PUBLIC smpscope_options doctest::doctest)
target_compile_definitions(smpscope_test_main PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)

smpscope_add_folders(* emu/*)
