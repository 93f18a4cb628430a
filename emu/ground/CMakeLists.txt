smpscope_library(ground)
