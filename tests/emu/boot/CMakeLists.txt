smpscope_test(boot smpscope_boot)
