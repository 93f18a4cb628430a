find_library(ZYDIS_LIBRARY Zydis REQUIRED)
smpscope_test(cpu smpscope_engine smpscope_config ${ZYDIS_LIBRARY})
smpscope_add_folders(*)
