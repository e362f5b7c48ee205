# The targets, for the source tree and for an installation alike. Expects irbasis_ext_INCLUDE_DIR
# and irbasis_ext_DATABASE.
#
#   irbasis_ext::irbasis_ext   the library
#   irbasis_ext::hdf5          the same with files; defined where HDF5 is found

enable_language(C)  # FindThreads and FindHDF5 need it
find_package(Threads REQUIRED)

if(NOT TARGET irbasis_ext::irbasis_ext)
  add_library(irbasis_ext::irbasis_ext INTERFACE IMPORTED GLOBAL)
  set_target_properties(irbasis_ext::irbasis_ext PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${irbasis_ext_INCLUDE_DIR}"
    INTERFACE_COMPILE_FEATURES cxx_std_17
    INTERFACE_COMPILE_DEFINITIONS "IRBASIS_DATABASE_PATH=\"${irbasis_ext_DATABASE}\""
    INTERFACE_LINK_LIBRARIES "${CMAKE_THREAD_LIBS_INIT}")
endif()

# FindHDF5 sets HDF5_LIBRARIES and defines HDF5::HDF5 for the components that it is asked for. In a
# folder of its own, that cannot reach a caller who asks for others, before us or after.
if(NOT TARGET irbasis_ext::hdf5 AND NOT IRBASIS_BUILD_PYTHON)
  get_property(_irbasis_ext_searches GLOBAL PROPERTY irbasis_ext_HDF5_SEARCHES)
  set_property(GLOBAL APPEND_STRING PROPERTY irbasis_ext_HDF5_SEARCHES "_")
  add_subdirectory("${CMAKE_CURRENT_LIST_DIR}/hdf5"
    "${CMAKE_BINARY_DIR}/CMakeFiles/irbasis_ext_hdf5${_irbasis_ext_searches}" EXCLUDE_FROM_ALL)
  unset(_irbasis_ext_searches)
endif()
