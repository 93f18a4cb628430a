find_package(PkgConfig REQUIRED)
pkg_check_modules(SDL2 REQUIRED IMPORTED_TARGET sdl2)

add_executable(view_bench view_bench.cpp)
target_link_libraries(view_bench PRIVATE smpscope_view_screen PkgConfig::SDL2)
target_compile_options(view_bench PRIVATE -O1)
set_target_properties(view_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
