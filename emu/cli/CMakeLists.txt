find_package(CLI11 REQUIRED)

smpscope_library(cli smpscope_command)
target_link_libraries(smpscope_cli PRIVATE CLI11::CLI11)
target_compile_definitions(smpscope_cli PRIVATE SMPSCOPE_VERSION="${PROJECT_VERSION}")
target_compile_options(smpscope_cli PRIVATE -O1) # parsing takes no time, and the parser's header takes much

add_executable(smpscope main.cpp)
set_target_properties(smpscope PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(smpscope PRIVATE
  smpscope_cli
  smpscope_config
  smpscope_explore
  smpscope_export
  smpscope_guest_tools
  smpscope_report
  smpscope_sweep
  smpscope_validate
  smpscope_run
  smpscope_boot_script
  smpscope_view
)
