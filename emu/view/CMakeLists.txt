add_subdirectory(model)  # what is shown; no graphics
add_subdirectory(screen) # draws the model into pixels, and takes input; no display
add_subdirectory(app)    # the window, and the commands that open it

# The sources of a folder share most of their headers, so they build three times as fast together.
set_target_properties(smpscope_view_model smpscope_view_screen smpscope_view PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
