add_subdirectory(model)  # what is shown; no graphics
add_subdirectory(screen) # draws the model into pixels, and takes input; no display
add_subdirectory(app)    # the window, and the commands that open it
