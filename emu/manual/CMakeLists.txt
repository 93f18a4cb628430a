smpscope_library(manual smpscope_command)
target_compile_definitions(smpscope_manual PRIVATE SMPSCOPE_VERSION="${PROJECT_VERSION}")
