smpscope_test(base smpscope_base)
