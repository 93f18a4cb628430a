smpscope_test(sweep smpscope_sweep)
