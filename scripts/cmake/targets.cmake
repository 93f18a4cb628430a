# How a folder becomes a library or a test program.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

add_library(smpscope_options INTERFACE)
target_include_directories(smpscope_options INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_options(smpscope_options INTERFACE -Wall -Wextra -Wconversion $<$<BOOL:${SMPSCOPE_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  target_compile_options(smpscope_options INTERFACE -Wno-restrict) # GCC 12 raises it falsely inside std::string
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  # GCC's -Wconversion leaves signs out in C++, and libstdc++ 12 uses what it deprecates itself.
  target_compile_options(smpscope_options INTERFACE -Wno-sign-conversion -Wno-deprecated-declarations)
endif()
if(SMPSCOPE_SANITIZE)
  target_compile_options(smpscope_options INTERFACE -fsanitize=address,undefined -fno-sanitize-recover=all -O1 -g1)
  target_compile_definitions(smpscope_options INTERFACE _GLIBCXX_ASSERTIONS)
  target_link_options(smpscope_options INTERFACE -fsanitize=address,undefined)
endif()
if(SMPSCOPE_FUZZ)
  target_compile_options(smpscope_options INTERFACE $<$<COMPILE_LANGUAGE:CXX>:-fsanitize=fuzzer-no-link>)
  target_link_options(smpscope_options INTERFACE -fsanitize=fuzzer-no-link)
endif()

# Guests need GCC, whatever builds the host's code.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  set(SMPSCOPE_GUEST_COMPILER ${CMAKE_CXX_COMPILER})
else()
  find_program(SMPSCOPE_GUEST_COMPILER g++ REQUIRED)
endif()

# Adds every folder that matches one of the patterns and has a CMakeLists.txt.
function(smpscope_add_folders)
  foreach(pattern ${ARGN})
    file(GLOB lists CONFIGURE_DEPENDS ${pattern}/CMakeLists.txt)
    foreach(list ${lists})
      get_filename_component(folder ${list} DIRECTORY)
      add_subdirectory(${folder})
    endforeach()
  endforeach()
endfunction()

# With CMAKE_UNITY_BUILD each folder is one translation unit. A whole build then takes half the time.
function(smpscope_group_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  foreach(source ${ARGN})
    get_filename_component(folder ${source} DIRECTORY)
    get_filename_component(group ${folder} NAME)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# smpscope_library(NAME [LIBRARY...]): the sources below this folder, but for main.cpp, become smpscope_NAME.
function(smpscope_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(smpscope_${name} STATIC ${sources})
  smpscope_group_by_folder(smpscope_${name} ${sources})
  target_link_libraries(smpscope_${name} PUBLIC smpscope_options ${ARGN})
endfunction()

# smpscope_headers(NAME FOLDER): the libraries that name smpscope_NAME may include the headers of a guest's folder.
function(smpscope_headers name folder)
  add_library(smpscope_${name} INTERFACE)
  file(GLOB headers ${folder}/*.h)
  target_sources(smpscope_${name} PRIVATE ${headers})
endfunction()

# Gives smpscope_NAME a file to include, with a {"name", "text"} entry for each TOML file in FOLDER.
function(smpscope_build_in_toml name folder output)
  file(GLOB files CONFIGURE_DEPENDS ${folder}/*.toml)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})
  set(entries "")
  foreach(file ${files})
    get_filename_component(stem ${file} NAME_WE)
    file(READ ${file} text)
    string(APPEND entries "{\"${stem}\", R\"toml(${text})toml\"},\n")
  endforeach()
  file(CONFIGURE OUTPUT ${output} CONTENT "@entries@" @ONLY)
  target_include_directories(smpscope_${name} PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

# smpscope_test(NAME [LIBRARY...]): the sources in this folder become the doctest program NAME_test.
function(smpscope_test name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(${name}_test ${sources})
  smpscope_group_by_folder(${name}_test ${sources})
  target_link_libraries(${name}_test PRIVATE smpscope_test_main ${ARGN})
  target_compile_options(${name}_test PRIVATE -O1) # halves the time to build; the libraries do the work
  target_compile_definitions(${name}_test PRIVATE SMPSCOPE_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                                  SMPSCOPE_BINARY_DIR="${PROJECT_BINARY_DIR}")
  add_test(NAME ${name} COMMAND ${name}_test)
  set_tests_properties(${name} PROPERTIES TIMEOUT 900)
endfunction()
