# The shared library, and the Fortran module over it.
include(GNUInstallDirs)

add_library(irbasis_c SHARED irbasis.cpp)
add_library(irbasis_ext::c ALIAS irbasis_c)
target_link_libraries(irbasis_c PRIVATE irbasis_ext::irbasis_ext)
target_include_directories(irbasis_c PUBLIC
  "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>" $<INSTALL_INTERFACE:include>)
target_compile_definitions(irbasis_c PRIVATE IRBASIS_NO_HDF5)
target_compile_options(irbasis_c PRIVATE $<$<CONFIG:Release>:-O2>)  # -O3 only lengthens the build
set_target_properties(irbasis_c PROPERTIES OUTPUT_NAME irbasis_ext EXPORT_NAME c SOVERSION 1
  CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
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
  install(FILES irbasis.h DESTINATION include)
  file(RELATIVE_PATH way_to_prefix "/prefix/${CMAKE_INSTALL_LIBDIR}/pkgconfig" /prefix)
  function(install_pkg_config library link_flags)
    configure_file(irbasis_ext.pc.in ${library}.pc @ONLY)
    install(FILES "${CMAKE_CURRENT_BINARY_DIR}/${library}.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
  endfunction()
  install_pkg_config(irbasis_ext -lirbasis_ext)
  if(IRBASIS_BUILD_FORTRAN)
    install_pkg_config(irbasis_ext_fortran "-lirbasis_ext_fortran -lirbasis_ext")
    install(DIRECTORY "${modules}/" DESTINATION include)
    # Module files suit one compiler alone; others compile these.
    install(DIRECTORY ../fortran DESTINATION share/irbasis_ext)
  endif()
endif()
