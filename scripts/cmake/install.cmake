# What `cmake --install` installs, and the Debian package that `cpack` makes of it. The program has the guest, the
# machine files and all else that it needs built in; the rest is documentation.
include(GNUInstallDirs)
find_program(GZIP gzip REQUIRED)

# The program writes its own man page and completions. That happens while installing, so that a build of the program
# alone can be installed. They go straight to their places: `sudo cmake --install` then leaves root no file here.
install(CODE "set(program \"$<TARGET_FILE:smpscope>\")
              set(gzip \"${GZIP}\")
              set(man_folder \"${CMAKE_INSTALL_MANDIR}\")
              set(data_folder \"${CMAKE_INSTALL_DATADIR}\")")
install(SCRIPT ${CMAKE_CURRENT_LIST_DIR}/install_generated.cmake)

set(CMAKE_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
install(TARGETS smpscope)
install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(DIRECTORY docs guest-kernel/user/examples DESTINATION ${CMAKE_INSTALL_DOCDIR})
# The manual links to these.
foreach(folder emu/record/profiles tests/boot)
  install(DIRECTORY ${folder}/ DESTINATION ${CMAKE_INSTALL_DOCDIR}/${folder} FILES_MATCHING PATTERN *.toml)
endforeach()

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The smpscope authors" CACHE STRING "The Maintainer of the Debian package")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON) # Depends comes from the libraries that the program is linked with
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "g++, libsdl2-2.0-0, seabios") # for `guest cc`, a window, and booting from a disk
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION [[
smpscope emulates an x86 multiprocessor with its caches, boots a bundled
teaching kernel or one of yours, and reports which lock or cache line costs
the time. Runs are deterministic, and tracing changes no cycle.]])
include(CPack)
