smpscope_library(run smpscope_check smpscope_gdb smpscope_machine smpscope_record)
target_compile_definitions(smpscope_run PRIVATE SMPSCOPE_VERSION="${PROJECT_VERSION}")
