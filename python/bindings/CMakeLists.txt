find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

set(stub "${CMAKE_CURRENT_SOURCE_DIR}/../irbasis_ext/_core.pyi")
add_custom_command(OUTPUT docstrings.inc DEPENDS make_docstrings.py "${stub}" VERBATIM
  COMMAND Python::Interpreter "${CMAKE_CURRENT_SOURCE_DIR}/make_docstrings.py" "${stub}" docstrings.inc)

pybind11_add_module(_core NO_EXTRAS
  fitting.cpp self_energy.cpp measurement.cpp spectra.cpp thermal.cpp module.cpp
  docstrings.cpp basis.cpp io.cpp sampling.cpp manybody.cpp diagrams.cpp continuation.cpp
  "${CMAKE_CURRENT_BINARY_DIR}/docstrings.inc")
target_include_directories(_core PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(_core PRIVATE irbasis_ext::irbasis_ext)
# Files go through h5py, so that two HDF5 libraries never meet in a process.
target_compile_definitions(_core PRIVATE IRBASIS_NO_HDF5)
# The kernels are unrolled by hand; -O3 only lengthens the build. Each unit compiles the whole core,
# so there are just two.
target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O2>)
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 7)

install(TARGETS _core DESTINATION .)
install(FILES cython_bridge.hpp DESTINATION include/irbasis)
