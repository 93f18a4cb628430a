smpscope_library(cache)
