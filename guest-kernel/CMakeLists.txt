# The host's side comes first, while this directory still has the host's compiler flags.
set(guest_experiments bcachebench kallocbench lab lockbench) # one source, which goes by its name
set(guest_programs cat echo grep help init kill ln ls mkdir pipebench poweroff ps rm sh sleep usertests wc ${guest_experiments})
smpscope_headers(guest_abi abi)
smpscope_headers(guest_jobs workloads)
add_subdirectory(host)

# From here on everything is built for the guest, and comes out the same whatever the host's build looks like.
string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
foreach(flags CMAKE_CXX_FLAGS CMAKE_ASM_FLAGS CMAKE_EXE_LINKER_FLAGS)
  set(${flags} "")
  set(${flags}_${build_type} "")
endforeach()
set(CMAKE_CXX_COMPILER ${SMPSCOPE_GUEST_COMPILER})
set(CMAKE_CXX_COMPILER_LAUNCHER "") # ccache rewrites paths, which would defeat -ffile-prefix-map
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
set(CMAKE_UNITY_BUILD OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# `smpscope guest cc` gives the same two files of flags to the compiler.
file(STRINGS compile.flags compile_flags)
file(STRINGS link.flags link_flags)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS compile.flags link.flags)
set_directory_properties(PROPERTIES COMPILE_OPTIONS "" LINK_OPTIONS "" COMPILE_DEFINITIONS "")
add_compile_options(${compile_flags} -Wconversion $<$<BOOL:${SMPSCOPE_WERROR}>:-Werror>
                    -ffile-prefix-map=${PROJECT_SOURCE_DIR}/= -ffile-prefix-map=${PROJECT_BINARY_DIR}=.)
add_link_options(${link_flags})
include_directories(${PROJECT_SOURCE_DIR})

# guest_executable(TARGET FILE_NAME LINKER_SCRIPT SOURCE...)
function(guest_executable target file_name script)
  add_executable(${target} ${ARGN})
  target_link_options(${target} PRIVATE -T ${CMAKE_CURRENT_SOURCE_DIR}/${script})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${file_name} LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/${script})
  add_dependencies(smpscope_bundle ${target})
endfunction()

file(GLOB sources CONFIGURE_DEPENDS lib/*.cpp)
add_library(guest_lib OBJECT ${sources})
target_compile_options(guest_lib PRIVATE -ffreestanding)

set(patterns "")
foreach(folder arch bench boot dev fs labs mm proc sync sys)
  list(APPEND patterns ${folder}/*.cpp ${folder}/*.S)
endforeach()
file(GLOB sources CONFIGURE_DEPENDS ${patterns})
guest_executable(guest_kernel kernel.elf boot/kernel.ld ${sources} $<TARGET_OBJECTS:guest_lib>)
# Where a loop lies in its cache lines changes its speed. With aligned functions, an edit of one leaves the others alone.
target_compile_options(guest_kernel PRIVATE -ffreestanding -falign-functions=64)

file(GLOB sources CONFIGURE_DEPENDS user/lib/*.cpp)
add_library(guest_user STATIC ${sources} $<TARGET_OBJECTS:guest_lib>)
target_include_directories(guest_user PUBLIC user/include)
set_target_properties(guest_user PROPERTIES OUTPUT_NAME user)
add_dependencies(smpscope_bundle guest_user)

add_library(guest_experiment OBJECT user/programs/experiment.cpp)
target_link_libraries(guest_experiment PRIVATE guest_user)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/programs)
foreach(program ${guest_programs})
  file(GLOB sources CONFIGURE_DEPENDS user/programs/${program}.cpp user/examples/${program}.cpp user/${program}/*.cpp)
  if(program IN_LIST guest_experiments)
    set(sources $<TARGET_OBJECTS:guest_experiment>)
  endif()
  guest_executable(guest_${program} ${program}.elf user/lib/user.ld ${sources})
  target_link_libraries(guest_${program} PRIVATE guest_user)
endforeach()

# Programs for the bare machine: each file in bare/programs becomes bare/NAME.elf.
add_compile_options(-ffreestanding)
add_library(guest_bare OBJECT bare/bare.cpp bare/start.S)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/bare)
file(GLOB sources CONFIGURE_DEPENDS bare/programs/*.cpp)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  guest_executable(bare_${name} ${name}.elf bare/bare.ld ${source} $<TARGET_OBJECTS:guest_bare> $<TARGET_OBJECTS:guest_lib>)
endforeach()

add_subdirectory(workloads)
