# An outside project. It takes kwise from a package, or from KWISE_REPOSITORY if that is set.
cmake_minimum_required(VERSION 3.25)
project(outside LANGUAGES NONE)
if(WITH_CUDA)
  enable_language(CUDA)
endif()
# A package enables C++ by itself, but a subproject cannot do that for its parent.
if(NOT WITH_CUDA OR KWISE_REPOSITORY)
  enable_language(CXX)
endif()

if(KWISE_REPOSITORY)
  set(flags_before "${CMAKE_CXX_FLAGS};${CMAKE_BUILD_TYPE};${CMAKE_CXX_STANDARD}")
  include(FetchContent)
  FetchContent_Declare(kwise GIT_REPOSITORY ${KWISE_REPOSITORY} GIT_TAG ${KWISE_COMMIT})
  FetchContent_MakeAvailable(kwise)
  if(TARGET kwise_command OR TARGET host_tests OR TARGET max_cut
      OR NOT flags_before STREQUAL "${CMAKE_CXX_FLAGS};${CMAKE_BUILD_TYPE};${CMAKE_CXX_STANDARD}")
    message(FATAL_ERROR "kwise changed its parent project")
  endif()
else()
  find_package(kwise REQUIRED)
endif()

add_executable(outside outside.cpp)
target_link_libraries(outside PRIVATE kwise::kwise)
# Taking every object of the core shows that none of them needs an application.
add_executable(core_alone core_alone.cpp)
target_link_libraries(core_alone PRIVATE $<LINK_LIBRARY:WHOLE_ARCHIVE,kwise::core>)
if(WITH_CUDA)
  set_source_files_properties(outside.cpp core_alone.cpp PROPERTIES LANGUAGE CUDA)
  add_executable(own_kernel ../../samples/own_kernel.cu)
  target_link_libraries(own_kernel PRIVATE kwise::headers)
endif()
