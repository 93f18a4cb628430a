pkg_check_modules(PCRE2 REQUIRED IMPORTED_TARGET libpcre2-8)

smpscope_library(boot_script smpscope_run smpscope_report Threads::Threads)
target_link_libraries(smpscope_boot_script PRIVATE PkgConfig::PCRE2)
