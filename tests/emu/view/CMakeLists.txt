smpscope_test(view smpscope_view)
add_dependencies(view_test smpscope)
set_target_properties(view_test PROPERTIES UNITY_BUILD ON)
