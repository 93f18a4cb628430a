# It boots the kernel that scripts/test has fetched, and is skipped without that.
add_test(NAME linux COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check ${PROJECT_BINARY_DIR})
set_tests_properties(linux PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 900 COST 100)
