pkg_check_modules(CAPSTONE REQUIRED IMPORTED_TARGET capstone)
pkg_check_modules(ELFUTILS REQUIRED IMPORTED_TARGET libelf libdw zlib)
find_library(IBERTY iberty REQUIRED)

smpscope_library(symbols smpscope_base)
target_link_libraries(smpscope_symbols PRIVATE PkgConfig::CAPSTONE PkgConfig::ELFUTILS ${IBERTY})
