include(../diagnose/guests.cmake)
smpscope_test(check smpscope_run)
bare_test_guest(check misuse)
