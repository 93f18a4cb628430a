smpscope_test(manual smpscope_manual)
