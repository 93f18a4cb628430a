smpscope_library(cpu smpscope_cache)
