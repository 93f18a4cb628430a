# What `cmake --install` installs, and the Debian package that `cpack` makes of it. The program has the guest, the
# machine files and all else that it needs built in; the rest is documentation.
include(GNUInstallDirs)
find_program(GZIP gzip REQUIRED)

set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
  OUTPUT ${generated}/smpscope.1.gz ${generated}/smpscope.bash ${generated}/_smpscope ${generated}/smpscope.fish
  COMMAND smpscope manual > smpscope.1
  COMMAND ${GZIP} -9nf smpscope.1
  COMMAND smpscope completion bash > smpscope.bash
  COMMAND smpscope completion zsh > _smpscope
  COMMAND smpscope completion fish > smpscope.fish
  WORKING_DIRECTORY ${generated}
  DEPENDS smpscope
  COMMENT "Writing the man page and the shell completions")
add_custom_target(manual ALL DEPENDS ${generated}/smpscope.1.gz)

set(CMAKE_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
install(TARGETS smpscope)
install(FILES ${generated}/smpscope.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${generated}/smpscope.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME smpscope)
install(FILES ${generated}/smpscope.fish DESTINATION ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d)
# Debian's zsh looks in one folder under /usr, and every zsh in another under /usr/local.
install(CODE "
  set(folder site-functions)
  if(CMAKE_INSTALL_PREFIX STREQUAL /usr)
    set(folder vendor-completions)
  endif()
  file(INSTALL \"${generated}/_smpscope\" DESTINATION \"\${CMAKE_INSTALL_PREFIX}/${CMAKE_INSTALL_DATADIR}/zsh/\${folder}\")
")
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(DIRECTORY docs guest-kernel/user/examples DESTINATION ${CMAKE_INSTALL_DOCDIR})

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
