# An outside project. With IRBASIS_SOURCE it takes the source tree, else an installation.
cmake_minimum_required(VERSION 3.20)
project(consumer LANGUAGES CXX)

if(IRBASIS_SOURCE)
  add_subdirectory("${IRBASIS_SOURCE}" irbasis_ext)
else()
  find_package(irbasis_ext 1.0 REQUIRED)
endif()

add_executable(solver solver.cpp)
if(WITH_FILES)
  target_link_libraries(solver PRIVATE irbasis_ext::hdf5)
  target_compile_definitions(solver PRIVATE WITH_FILES)
else()
  target_link_libraries(solver PRIVATE irbasis_ext::irbasis_ext)
endif()
