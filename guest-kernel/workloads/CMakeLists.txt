# The one part of the guest that is 64-bit. It becomes workloads.bin, which `machine validate` has built in.
set_directory_properties(PROPERTIES COMPILE_OPTIONS "" LINK_OPTIONS "")
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(guest_workloads ${sources})
target_compile_options(guest_workloads PRIVATE
  -O2 -fpie -fvisibility=hidden -mno-sse -mno-mmx -fno-exceptions -fno-stack-protector -fcf-protection=none
  -fno-strict-aliasing -fno-builtin -Wall -Wextra -Wconversion $<$<BOOL:${SMPSCOPE_WERROR}>:-Werror>)
target_link_options(guest_workloads PRIVATE -nostdlib -static -Wl,--build-id=none -T ${CMAKE_CURRENT_SOURCE_DIR}/workloads.ld)
set_target_properties(guest_workloads PROPERTIES
  OUTPUT_NAME workloads.bin
  RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}
  LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/workloads.ld)
