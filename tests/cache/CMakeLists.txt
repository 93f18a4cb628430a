smpscope_test(cache smpscope_cache)
