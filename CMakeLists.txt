cmake_minimum_required(VERSION 3.22)
project(smpscope VERSION 0.1.0 DESCRIPTION "A multicore x86 machine that prices every memory access" LANGUAGES C CXX ASM)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, RelWithDebInfo or Debug" FORCE)
endif()
option(SMPSCOPE_TESTS "Build the tests, which need the test-only packages" OFF)
option(SMPSCOPE_WERROR "Treat warnings as errors" OFF)
option(SMPSCOPE_SANITIZE "Build the host code with AddressSanitizer and UBSan" OFF)
option(SMPSCOPE_FUZZ "Build it for libFuzzer, which needs Clang: see scripts/fuzz" OFF)

include(scripts/cmake/targets.cmake)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(fmt REQUIRED)

# One library a folder. Each names the libraries that it may use, and scripts/check-structure holds it to those.
smpscope_add_folders(cache cpu apic guest-kernel emu/*)
include(scripts/cmake/install.cmake)

if(SMPSCOPE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
