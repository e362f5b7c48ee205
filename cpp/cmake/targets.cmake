# The targets, for the source tree and for an installation alike. Expects irbasis_ext_INCLUDE_DIR
# and irbasis_ext_DATABASE.
#
#   irbasis_ext::irbasis_ext   the library
#   irbasis_ext::hdf5          the same with files; defined where HDF5 is found

find_package(Threads REQUIRED)

if(NOT TARGET irbasis_ext::irbasis_ext)
  add_library(irbasis_ext::irbasis_ext INTERFACE IMPORTED GLOBAL)
  set_target_properties(irbasis_ext::irbasis_ext PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${irbasis_ext_INCLUDE_DIR}"
    INTERFACE_COMPILE_FEATURES cxx_std_17
    INTERFACE_COMPILE_DEFINITIONS "IRBASIS_DATABASE_PATH=\"${irbasis_ext_DATABASE}\""
    INTERFACE_LINK_LIBRARIES "${CMAKE_THREAD_LIBS_INIT}")
endif()

if(NOT TARGET irbasis_ext::hdf5 AND NOT IRBASIS_BUILD_PYTHON)
  enable_language(C)  # FindHDF5 needs it
  find_package(HDF5 QUIET COMPONENTS C)
  if(HDF5_FOUND)
    add_library(irbasis_ext::hdf5 INTERFACE IMPORTED GLOBAL)
    target_link_libraries(irbasis_ext::hdf5 INTERFACE irbasis_ext::irbasis_ext ${HDF5_LIBRARIES})
    target_include_directories(irbasis_ext::hdf5 INTERFACE ${HDF5_INCLUDE_DIRS})
  endif()
endif()
