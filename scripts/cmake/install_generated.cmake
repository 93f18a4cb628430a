# Installs the man page and the shell completions, which the program prints. install.cmake sets the variables.
execute_process(COMMAND mktemp -d OUTPUT_VARIABLE work OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
set(CMAKE_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

# install_output(FOLDER NAME COMMAND...)
function(install_output folder name)
  execute_process(COMMAND ${ARGN} OUTPUT_FILE "${work}/${name}" COMMAND_ERROR_IS_FATAL ANY)
  cmake_path(ABSOLUTE_PATH folder BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}")
  file(INSTALL "${work}/${name}" DESTINATION "${folder}" PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
  set(CMAKE_INSTALL_MANIFEST_FILES ${CMAKE_INSTALL_MANIFEST_FILES} PARENT_SCOPE)
endfunction()

# Debian's zsh looks in one folder under /usr, and every zsh in another under /usr/local.
set(zsh_folder site-functions)
if(CMAKE_INSTALL_PREFIX STREQUAL /usr)
  set(zsh_folder vendor-completions)
endif()

install_output(${man_folder}/man1 smpscope.1.gz "${program}" manual COMMAND "${gzip}" -9n)
install_output(${data_folder}/bash-completion/completions smpscope "${program}" completion bash)
install_output(${data_folder}/zsh/${zsh_folder} _smpscope "${program}" completion zsh)
install_output(${data_folder}/fish/vendor_completions.d smpscope.fish "${program}" completion fish)
file(REMOVE_RECURSE "${work}")
