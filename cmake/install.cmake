include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/kwise)

install(DIRECTORY include/kwise TYPE INCLUDE)
# As a subproject kwise builds only what is linked, so a library may be missing at installation.
if(NOT PROJECT_IS_TOP_LEVEL)
  set(if_built OPTIONAL)
endif()
foreach(target kwise_headers ${KWISE_LIBRARIES})
  install(TARGETS ${target} EXPORT ${target}-targets ${if_built})
  install(EXPORT ${target}-targets NAMESPACE kwise:: DESTINATION ${package_dir})
endforeach()
if(TARGET kwise_command)
  file(RELATIVE_PATH library_from_command ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(kwise_command PROPERTIES
    INSTALL_RPATH "$ORIGIN/${library_from_command}" INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS kwise_command)
endif()

if(TARGET kwise_core)
  get_target_property(KWISE_LIBRARY_TYPE kwise_core TYPE)
endif()
configure_package_config_file(cmake/kwise-config.cmake.in kwise-config.cmake
  INSTALL_DESTINATION ${package_dir} PATH_VARS CMAKE_INSTALL_LIBDIR)
write_basic_package_version_file(kwise-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/kwise-config.cmake ${PROJECT_BINARY_DIR}/kwise-config-version.cmake
  cmake/find-cuda-toolkit.cmake DESTINATION ${package_dir})

if(NOT TARGET kwise)
  return()
endif()

# The archive alone would leave its users to guess what it needs.
if(KWISE_LIBRARY_TYPE STREQUAL "STATIC_LIBRARY")
  list(JOIN OpenMP_CXX_LIBRARIES " " pc_libraries)
  string(APPEND pc_libraries " -lhwy -lz -ldl")
  if(KWISE_HAS_CUDA)
    string(REPLACE "CUDA::" "-l" runtime_flag ${KWISE_CUDA_RUNTIME})
    # nvcc refuses -Wl, but shares -Xlinker with GCC and Clang.
    string(APPEND pc_libraries " -L${CUDAToolkit_LIBRARY_DIR} -Xlinker -rpath=${CUDAToolkit_LIBRARY_DIR} ${runtime_flag} -lrt")
  endif()
endif()
file(RELATIVE_PATH prefix_from_pc ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
configure_file(cmake/kwise.pc.in kwise.pc @ONLY)
# The file names the library, so an install that lacks the library must lack the file too.
install(CODE "
  if(EXISTS \"$<TARGET_FILE:kwise>\")
    cmake_path(APPEND CMAKE_INSTALL_PREFIX \"${CMAKE_INSTALL_LIBDIR}\" pkgconfig OUTPUT_VARIABLE kwise_pc_dir)
    file(INSTALL \"${PROJECT_BINARY_DIR}/kwise.pc\" DESTINATION \"\${kwise_pc_dir}\")
  endif()")

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_PACKAGE_CONTACT "The kwise project")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libarchive13)
  if(KWISE_LIBRARY_TYPE STREQUAL "STATIC_LIBRARY")
    set(CPACK_DEBIAN_PACKAGE_DEPENDS "libhwy-dev, zlib1g-dev")
  endif()
  include(CPack)
endif()
