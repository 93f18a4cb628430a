pkg_check_modules(MPFR REQUIRED IMPORTED_TARGET mpfr)

smpscope_library(cpu smpscope_cache)
target_link_libraries(smpscope_cpu PRIVATE PkgConfig::MPFR)

# Hoisting what both ways of a guest's branch share makes GCC run out of registers in the quick handlers.
target_compile_options(smpscope_cpu PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-code-hoisting>)
