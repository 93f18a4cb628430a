smpscope_test(fpu smpscope_engine smpscope_config ${ZYDIS_LIBRARY})
