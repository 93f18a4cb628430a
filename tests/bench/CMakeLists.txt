smpscope_add_folders(*)
