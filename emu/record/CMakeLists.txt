# The profiles in profiles/ are built in.
file(GLOB profiles CONFIGURE_DEPENDS profiles/*.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${profiles})
set(entries "")
foreach(profile ${profiles})
  get_filename_component(name ${profile} NAME_WE)
  file(READ ${profile} text)
  string(APPEND entries "{\"${name}\", R\"toml(${text})toml\"},\n")
endforeach()
file(CONFIGURE OUTPUT lock_profiles.inc CONTENT "@entries@" @ONLY)

smpscope_library(record smpscope_trace smpscope_machine smpscope_bundle)
target_include_directories(smpscope_record PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
