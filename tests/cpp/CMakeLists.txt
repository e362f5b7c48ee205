set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
set(CMAKE_CXX_FLAGS_RELEASE -O2)
set(CMAKE_NO_SYSTEM_FROM_IMPORTED ON)  # or the warnings of our own headers would be hidden
add_compile_options(-Wall -Wextra -Wpedantic -Werror)
set(IRBASIS_SANITIZE "" CACHE STRING "Sanitizers for the tests, as in address,undefined")
if(IRBASIS_SANITIZE)
  # g++ takes minutes longer to optimise the checks of addresses than they take to run.
  if(IRBASIS_SANITIZE MATCHES address)
    add_compile_options(-O0)
  else()
    add_compile_options(-O1)
  endif()
  add_compile_options(-g1 -fsanitize=${IRBASIS_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${IRBASIS_SANITIZE})
endif()

find_package(GTest REQUIRED)
find_package(nlohmann_json REQUIRED)
if(NOT TARGET irbasis_ext::hdf5)
  message(FATAL_ERROR "The tests need HDF5's C library")
endif()

# Two units: the link fails if a header lacks an `inline`.
add_executable(unit_tests basis_test.cpp files_test.cpp bad_input_test.cpp layouts_test.cpp
  physics_test.cpp lattice_test.cpp fit_test.cpp threads_test.cpp transfer_test.cpp diagrams_test.cpp)
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 5)
target_link_libraries(unit_tests PRIVATE irbasis_ext::hdf5 GTest::gtest_main)
target_compile_definitions(unit_tests PRIVATE "TESTS_DIR=\"${PROJECT_SOURCE_DIR}/tests\"")

file(GLOB reference_files "${PROJECT_SOURCE_DIR}/tests/reference/*.json")
function(test_on_every_path name)
  foreach(path scalar avx2 avx512)
    add_test(NAME ${name}.${path} COMMAND ${name} ${ARGN})
    set_tests_properties(${name}.${path} PROPERTIES
      ENVIRONMENT IRBASIS_SIMD=${path} SKIP_REGULAR_EXPRESSION "this processor lacks")
  endforeach()
endfunction()

test_on_every_path(unit_tests)
if(IRBASIS_SANITIZE)
  return()
endif()

# test_builds.py compiles this with other compilers and flags too.
add_executable(accuracy accuracy.cpp)
target_link_libraries(accuracy PRIVATE irbasis_ext::irbasis_ext nlohmann_json::nlohmann_json)
test_on_every_path(accuracy ${reference_files})

find_package(Eigen3 REQUIRED NO_MODULE)
add_executable(containers_test containers_test.cpp)
set_target_properties(containers_test PROPERTIES CXX_STANDARD 20)
target_include_directories(containers_test SYSTEM PRIVATE "${EIGEN3_INCLUDE_DIR}")
target_compile_options(containers_test PRIVATE -O0)
target_link_libraries(containers_test PRIVATE irbasis_ext::irbasis_ext GTest::gtest_main)
add_test(NAME containers_test COMMAND containers_test)

add_executable(allocation_test allocation_test.cpp)
target_link_libraries(allocation_test PRIVATE irbasis_ext::irbasis_ext)
add_test(NAME allocation_test COMMAND allocation_test)

# pytest runs these, and compares them with the Python examples' reference values.
add_executable(file_tool file_tool.cpp)
target_compile_options(file_tool PRIVATE -O1)
target_link_libraries(file_tool PRIVATE irbasis_ext::hdf5)
set(examples_dir "${PROJECT_SOURCE_DIR}/cpp/examples")
add_executable(cthyb "${examples_dir}/cthyb.cpp")
target_link_libraries(cthyb PRIVATE irbasis_ext::irbasis_ext)

# The other examples run for milliseconds, and compile for seconds. So they are not optimised, and
# share one unit, in which each `int main()` becomes a function that a program of one line calls.
set(examples api_tour basis_functions from_spectrum from_function least_squares reconstruction
  dmft susceptibility)
find_library(fftw_library fftw3)
if(fftw_library)
  list(APPEND examples flex)
endif()
foreach(example IN LISTS examples)
  string(APPEND unit "#define main() unused_${example}; void run_${example}()\n"
    "#include \"${examples_dir}/${example}.cpp\"\n#undef main\n")
  file(CONFIGURE OUTPUT main_${example}.cpp CONTENT "void run_${example}(); int main() { run_${example}(); }\n")
  add_executable(${example} "${CMAKE_CURRENT_BINARY_DIR}/main_${example}.cpp")
  target_link_libraries(${example} PRIVATE examples)
endforeach()
file(CONFIGURE OUTPUT examples.cpp CONTENT "${unit}")
add_library(examples STATIC "${CMAKE_CURRENT_BINARY_DIR}/examples.cpp")
target_compile_options(examples PRIVATE -O0)
target_link_libraries(examples PRIVATE irbasis_ext::irbasis_ext "$<$<BOOL:${fftw_library}>:${fftw_library}>")

find_package(MPI COMPONENTS C)
if(MPI_FOUND)
  foreach(example IN ITEMS susceptibility_mpi lattice_mpi)
    add_executable(${example} "${examples_dir}/${example}.cpp")
    target_compile_options(${example} PRIVATE -O0)
    target_link_libraries(${example} PRIVATE irbasis_ext::irbasis_ext MPI::MPI_C)
    target_compile_definitions(${example} PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  endforeach()
endif()

find_package(benchmark QUIET)
if(benchmark_FOUND AND TARGET irbasis_ext::c)
  add_executable(microbenchmarks EXCLUDE_FROM_ALL ../benchmarks/microbenchmarks.cpp)
  target_link_libraries(microbenchmarks PRIVATE irbasis_ext::irbasis_ext irbasis_ext::c benchmark::benchmark_main)
endif()
