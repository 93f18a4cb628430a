include(guests.cmake)
smpscope_test(diagnose smpscope_run)
bare_test_guest(diagnose endings)
