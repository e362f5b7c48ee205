# The shared library, and the Fortran module over it.
include(GNUInstallDirs)

add_library(irbasis_c SHARED irbasis.cpp solver.cpp)
add_library(irbasis_ext::c ALIAS irbasis_c)
target_link_libraries(irbasis_c PRIVATE irbasis_ext::irbasis_ext)
target_include_directories(irbasis_c PUBLIC
  "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>" "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_compile_definitions(irbasis_c PRIVATE IRBASIS_NO_HDF5)
target_compile_options(irbasis_c PRIVATE $<$<CONFIG:Release>:-O2>)  # -O3 only lengthens the build
set_target_properties(irbasis_c PROPERTIES OUTPUT_NAME irbasis_ext EXPORT_NAME c SOVERSION 1
  UNITY_BUILD ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
if(NOT APPLE)
  target_link_options(irbasis_c PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
endif()
set(targets irbasis_c)

if(IRBASIS_BUILD_FORTRAN)
  add_library(irbasis_fortran STATIC ../fortran/irbasis_c.f90 ../fortran/irbasis_ext.f90)
  add_library(irbasis_ext::fortran ALIAS irbasis_fortran)
  target_link_libraries(irbasis_fortran PUBLIC irbasis_c)
  set(modules "${CMAKE_CURRENT_BINARY_DIR}/modules")
  target_include_directories(irbasis_fortran PUBLIC "$<BUILD_INTERFACE:${modules}>")
  set_target_properties(irbasis_fortran PROPERTIES OUTPUT_NAME irbasis_ext_fortran EXPORT_NAME fortran
    Fortran_MODULE_DIRECTORY "${modules}" POSITION_INDEPENDENT_CODE ON)
  list(APPEND targets irbasis_fortran)
endif()

if(IRBASIS_INSTALL)
  install(TARGETS ${targets} EXPORT libraries)
  install(EXPORT libraries NAMESPACE irbasis_ext:: DESTINATION share/cmake/irbasis_ext)
  install(FILES irbasis.h DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
  # Where the pkg-config file lies under the prefix, it finds that from its own place, so that the
  # tree can be moved. Elsewhere it must name the prefix that was configured.
  if(IS_ABSOLUTE "${CMAKE_INSTALL_LIBDIR}")
    set(pc_prefix "${CMAKE_INSTALL_PREFIX}")
  else()
    file(RELATIVE_PATH way_to_prefix "/prefix/${CMAKE_INSTALL_LIBDIR}/pkgconfig" /prefix)
    set(pc_prefix "\${pcfiledir}/${way_to_prefix}")
  endif()
  # An absolute folder replaces what it is appended to.
  cmake_path(APPEND pc_libdir "\${prefix}" "${CMAKE_INSTALL_LIBDIR}")
  cmake_path(APPEND pc_includedir "\${prefix}" "${CMAKE_INSTALL_INCLUDEDIR}")
  function(install_pkg_config library link_flags)
    configure_file(irbasis_ext.pc.in ${library}.pc @ONLY)
    install(FILES "${CMAKE_CURRENT_BINARY_DIR}/${library}.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
  endfunction()
  install_pkg_config(irbasis_ext -lirbasis_ext)
  if(IRBASIS_BUILD_FORTRAN)
    install_pkg_config(irbasis_ext_fortran "-lirbasis_ext_fortran -lirbasis_ext")
    install(DIRECTORY "${modules}/" DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
    # Module files suit one compiler alone; others compile these.
    install(DIRECTORY ../fortran DESTINATION share/irbasis_ext)
  endif()
endif()
