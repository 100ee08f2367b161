# Finds CUDAToolkit, for the build and for the installed package. In a project that requires 3.25, the
# module of CMake 3.25.1 (Debian 12) fails on toolkits without nvToolsExt, so the requirement is hidden.
set(kwise_required_cmake ${CMAKE_MINIMUM_REQUIRED_VERSION})
set(CMAKE_MINIMUM_REQUIRED_VERSION 3.24)
find_package(CUDAToolkit 12 QUIET)
set(CMAKE_MINIMUM_REQUIRED_VERSION ${kwise_required_cmake})
unset(kwise_required_cmake)
