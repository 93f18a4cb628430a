pkg_check_modules(SDL2 REQUIRED sdl2)

# SDL is not linked: see sdl.h.
smpscope_library(view smpscope_view_screen smpscope_run ${CMAKE_DL_LIBS})
target_include_directories(smpscope_view SYSTEM PRIVATE ${SDL2_INCLUDE_DIRS})
target_compile_options(smpscope_view PRIVATE -O1)
