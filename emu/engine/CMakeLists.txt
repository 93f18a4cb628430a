smpscope_library(engine smpscope_cpu)
