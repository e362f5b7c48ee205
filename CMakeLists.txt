cmake_minimum_required(VERSION 3.20...4.0)

file(STRINGS cpp/include/irbasis.hpp version_line REGEX "^#define IRBASIS_VERSION ")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
# FindHDF5 needs C.
project(irbasis_ext VERSION ${version} LANGUAGES C CXX)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
option(IRBASIS_BUILD_PYTHON "Build the Python extension" OFF)
option(IRBASIS_BUILD_C "Build the shared library with the C interface" OFF)
option(IRBASIS_BUILD_FORTRAN "Build that, and the Fortran module" OFF)
option(IRBASIS_BUILD_TESTS "Build the tests, examples and benchmarks" OFF)
option(IRBASIS_INSTALL "Install the headers, the database and the CMake package" ${is_top_level})
if(is_top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(irbasis_ext_INCLUDE_DIR "${PROJECT_SOURCE_DIR}/cpp/include")
set(irbasis_ext_DATABASE "${PROJECT_SOURCE_DIR}/data/irbasis.h5")
include(cpp/cmake/targets.cmake)

if(IRBASIS_BUILD_PYTHON)
  add_subdirectory(python/bindings)
endif()

if(IRBASIS_BUILD_FORTRAN)
  enable_language(Fortran)
endif()
if(IRBASIS_BUILD_C OR IRBASIS_BUILD_FORTRAN)
  add_subdirectory(cpp/c)
endif()

if(IRBASIS_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()

if(IRBASIS_INSTALL)
  include(CMakePackageConfigHelpers)
  write_basic_package_version_file(irbasis_extConfigVersion.cmake
    COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
  install(DIRECTORY cpp/include/ DESTINATION include)
  install(FILES data/irbasis.h5 DESTINATION share/irbasis_ext)
  install(DIRECTORY cpp/cmake/ DESTINATION share/cmake/irbasis_ext)
  install(FILES "${PROJECT_BINARY_DIR}/irbasis_extConfigVersion.cmake"
    DESTINATION share/cmake/irbasis_ext)
endif()
