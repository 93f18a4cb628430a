# Each script is a test of its own: ctest -R boot/
file(GLOB scripts CONFIGURE_DEPENDS *.toml)
foreach(script ${scripts})
  get_filename_component(name ${script} NAME_WE)
  add_test(NAME boot/${name} COMMAND smpscope test ${script} --jobs 1)
endforeach()
