# Defines the three layers: kwise::headers, kwise::core and kwise::kwise. KWISE_LIBRARIES lists the
# compiled ones that this build offers.

add_library(kwise_headers INTERFACE)
add_library(kwise::headers ALIAS kwise_headers)
set_target_properties(kwise_headers PROPERTIES EXPORT_NAME headers)
target_compile_features(kwise_headers INTERFACE cxx_std_17)
target_include_directories(kwise_headers INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

set(KWISE_LIBRARIES "")
set(KWISE_HAS_CUDA OFF)
if(KWISE_HEADERS_ONLY)
  return()
endif()

# A parent project may link only a lower layer, so it need not have the packages of a higher one.
if(PROJECT_IS_TOP_LEVEL OR KWISE_COMMAND OR KWISE_PYTHON)
  set(need REQUIRED)
else()
  set(need QUIET)
endif()

find_package(hwy ${need})
find_package(OpenMP ${need} COMPONENTS CXX)
if(NOT hwy_FOUND OR NOT OpenMP_CXX_FOUND)
  message(STATUS "kwise: kwise::core and kwise::kwise need Highway and OpenMP, so there is only kwise::headers")
  return()
endif()
include(${CMAKE_CURRENT_LIST_DIR}/cuda.cmake)

# What every target that compiles or links the library's code needs.
function(kwise_set_library_options target)
  kwise_set_options(${target})
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  if(NOT PROJECT_IS_TOP_LEVEL)
    set_target_properties(${target} PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
  target_link_libraries(${target} PUBLIC kwise::headers PRIVATE hwy::hwy OpenMP::OpenMP_CXX)
  # AVX3_DL has the wide carry-less multiply. The kernels keep vectors in arrays, which SVE forbids.
  # Instrumented code is slow to compile. So the fuzzer gets no vector target, and the sanitizers get
  # one of each width from 256 bits, beside the portable code.
  target_compile_definitions(${target} PRIVATE HWY_WANT_AVX3_DL
    $<IF:$<BOOL:${KWISE_FUZZ}>,HWY_COMPILE_ONLY_SCALAR,HWY_COMPILE_ALL_ATTAINABLE>
    "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV$<$<BOOL:${KWISE_SANITIZE}>:|HWY_SSE4|HWY_AVX3>)")
  if(KWISE_HAS_CUDA)
    # `scripts/matrix newest` checks that ptxas folds no product in these kernels. All files have one
    # setting, so their inline functions agree, and the self-test speaks for each of them.
    target_compile_definitions(${target} PRIVATE $<$<COMPILE_LANGUAGE:CUDA>:KWISE_CLMAD>)
    target_link_libraries(${target} PRIVATE ${KWISE_CUDA_RUNTIME} ${CMAKE_DL_LIBS})
  endif()
endfunction()

# Each library holds the core's objects itself, so that a program links one file in either case.
function(kwise_add_library target name)
  add_library(${target} $<TARGET_OBJECTS:kwise_core_objects>)
  add_library(kwise::${name} ALIAS ${target})
  kwise_set_library_options(${target})
  set_target_properties(${target} PROPERTIES
    EXPORT_NAME ${name} VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_compile_options(${target} INTERFACE ${KWISE_NVCC_CXX20})
  set(KWISE_LIBRARIES ${KWISE_LIBRARIES} ${target} PARENT_SCOPE)
endfunction()

# Adds sources that are compiled as one unit, because most of a file's time goes to shared headers.
function(kwise_add_group target group)
  list(TRANSFORM ARGN PREPEND ${PROJECT_SOURCE_DIR}/ OUTPUT_VARIABLE sources)
  target_sources(${target} PRIVATE ${sources})
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
endfunction()

add_library(kwise_core_objects OBJECT)
kwise_set_library_options(kwise_core_objects)
include(${CMAKE_CURRENT_LIST_DIR}/core.cmake)
kwise_add_library(kwise_core core)

find_package(ZLIB ${need})
if(NOT ZLIB_FOUND)
  message(STATUS "kwise: zlib was not found, so there is kwise::core but no kwise::kwise")
  return()
endif()
kwise_add_library(kwise kwise)
target_link_libraries(kwise PRIVATE ZLIB::ZLIB)
include(${CMAKE_CURRENT_LIST_DIR}/applications.cmake)

if(KWISE_COMMAND)
  add_subdirectory(host/cli)
endif()
