smpscope_test(trace smpscope_trace)
