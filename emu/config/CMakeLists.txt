smpscope_library(config smpscope_command)

# Each file in machines/ becomes a built-in machine of that name.
file(GLOB machines CONFIGURE_DEPENDS machines/*.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${machines})
set(entries "")
foreach(machine ${machines})
  get_filename_component(name ${machine} NAME_WE)
  file(READ ${machine} text)
  string(APPEND entries "{\"${name}\", R\"toml(${text})toml\"},\n")
endforeach()
file(CONFIGURE OUTPUT built_in_machines.inc CONTENT "@entries@" @ONLY)
target_include_directories(smpscope_config PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
