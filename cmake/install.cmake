include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/kwise)

install(TARGETS kwise kwise_headers EXPORT kwise-targets)
install(DIRECTORY include/kwise TYPE INCLUDE)
install(EXPORT kwise-targets NAMESPACE kwise:: DESTINATION ${package_dir})
if(KWISE_COMMAND)
  file(RELATIVE_PATH library_from_command ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(kwise_command PROPERTIES
    INSTALL_RPATH "$ORIGIN/${library_from_command}" INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS kwise_command)
endif()

get_target_property(KWISE_LIBRARY_TYPE kwise TYPE)
configure_package_config_file(cmake/kwise-config.cmake.in kwise-config.cmake
  INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(kwise-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/kwise-config.cmake ${PROJECT_BINARY_DIR}/kwise-config-version.cmake
  DESTINATION ${package_dir})
