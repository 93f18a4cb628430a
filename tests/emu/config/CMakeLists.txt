smpscope_test(config smpscope_config)
