# A C++17 project that links only the headers, from a package or with KWISE_SOURCE as a subproject.
cmake_minimum_required(VERSION 3.25)
project(parent LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)

if(KWISE_SOURCE)
  include(FetchContent)
  FetchContent_Declare(kwise SOURCE_DIR ${KWISE_SOURCE})
  FetchContent_MakeAvailable(kwise)
else()
  find_package(kwise REQUIRED ${KWISE_COMPONENTS})
endif()

add_executable(headers_alone headers_alone.cpp)
target_link_libraries(headers_alone PRIVATE kwise::headers)
install(TARGETS headers_alone)
