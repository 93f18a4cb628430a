smpscope_library(sweep smpscope_run smpscope_report Threads::Threads)
