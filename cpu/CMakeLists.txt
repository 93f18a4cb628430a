pkg_check_modules(MPFR REQUIRED IMPORTED_TARGET mpfr)

smpscope_library(cpu smpscope_cache)
target_link_libraries(smpscope_cpu PRIVATE PkgConfig::MPFR)
