pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)

smpscope_library(trace smpscope_symbols)
target_link_libraries(smpscope_trace PRIVATE PkgConfig::ZSTD)
