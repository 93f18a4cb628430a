smpscope_test(view smpscope_view)
add_dependencies(view_test smpscope)
