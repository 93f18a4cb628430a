smpscope_test(run smpscope_run)
add_dependencies(run_test smpscope board_guests)
