smpscope_library(explore smpscope_run smpscope_report Threads::Threads)
