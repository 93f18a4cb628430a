pkg_check_modules(PCRE2 REQUIRED IMPORTED_TARGET libpcre2-8)

smpscope_library(script smpscope_run smpscope_report Threads::Threads)
target_link_libraries(smpscope_script PRIVATE PkgConfig::PCRE2)
