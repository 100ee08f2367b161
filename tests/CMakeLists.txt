find_package(GTest REQUIRED)
find_package(nlohmann_json REQUIRED)
find_library(KWISE_NTL ntl REQUIRED)

add_library(test_support OBJECT support/support.cpp)
target_link_libraries(test_support PUBLIC kwise::kwise GTest::gtest nlohmann_json::nlohmann_json hwy::hwy ZLIB::ZLIB)
target_compile_definitions(test_support PUBLIC KWISE_SOURCE_DIR="${PROJECT_SOURCE_DIR}" KWISE_BUILD_DIR="${PROJECT_BINARY_DIR}")
# The time goes to compiling tests, not to running them.
target_compile_options(test_support PUBLIC $<$<COMPILE_LANGUAGE:CXX>:-O1>)
kwise_set_options(test_support)

function(kwise_test_code target)
  target_link_libraries(${target} PRIVATE test_support ${ARGN})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  kwise_set_options(${target})
endfunction()

add_library(backend_suite OBJECT kernels/backend.cpp kernels/bulk_test.cpp kernels/sketch_test.cpp kernels/sweep_test.cpp
  kernels/count_sketch_test.cpp kernels/methods_test.cpp kernels/noise_test.cpp kernels/scores_test.cpp kernels/vectors_test.cpp)
kwise_test_code(backend_suite)

add_executable(host_tests
  family/api_test.cpp family/grid_test.cpp family/independence_test.cpp family/patterns_test.cpp
  field/field_test.cpp fuzz/corpus_test.cpp fuzz/readers.cpp
  host/callers_test.cpp host/dialect_test.cpp host/graph_reader_test.cpp host/interval_test.cpp
  host/key_reader_test.cpp host/long_runs_test.cpp host/maxcut_test.cpp host/sketch_test.cpp
  host/sweep_test.cpp host/weights_test.cpp host/exact_sum_test.cpp
  host/count_sketch_test.cpp host/qubo_test.cpp host/scores_test.cpp host/verify_test.cpp kernels/on_host.cpp)
kwise_test_code(host_tests backend_suite GTest::gtest_main ${KWISE_NTL})
kwise_add_cases(host_tests)

if(NOT KWISE_COMMAND)
  return()
endif()

add_executable(command_tests cli/commands_test.cpp cli/devices_test.cpp cli/inputs_test.cpp
  cli/long_sweeps_test.cpp cli/stored_files_test.cpp)
kwise_test_code(command_tests GTest::gtest_main)
target_compile_definitions(command_tests PRIVATE KWISE_HAS_MPI=$<BOOL:$<TARGET_PROPERTY:kwise_command,KWISE_HAS_MPI>>)
kwise_add_cases(command_tests)

get_target_property(has_mpi kwise_command KWISE_HAS_MPI)
if(has_mpi)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI REQUIRED COMPONENTS CXX)
  add_executable(shared_scores mpi/scores.cpp)
  target_link_libraries(shared_scores PRIVATE kwise::kwise MPI::MPI_CXX)
  kwise_set_options(shared_scores)
  if(KWISE_HAS_CUDA)
    set_source_files_properties(mpi/scores.cpp PROPERTIES LANGUAGE CUDA)
  endif()
endif()

if(KWISE_HAS_CUDA)
  add_subdirectory(simulator)
  # nvcc spends most of each file on the headers, and CMake makes unity builds of CUDA only from 3.31.
  set(cuda_test_files block captures device_sketch host_calls real_gpu tables user_kernels)
  list(TRANSFORM cuda_test_files REPLACE "^.+$" "#include \"tests/cuda/\\0_test.cu\"")
  list(JOIN cuda_test_files "\n" includes)
  file(CONFIGURE OUTPUT all_cuda_tests.cu CONTENT "@includes@\n" @ONLY)
  add_executable(cuda_tests ${CMAKE_CURRENT_BINARY_DIR}/all_cuda_tests.cu cuda/main.cpp)
  kwise_test_code(cuda_tests backend_suite)
  kwise_add_test(cuda cuda_tests ON_DEVICE)

  add_executable(simulator_tests simulator/simulator_test.cu cuda/cold_start_test.cpp)
  kwise_test_code(simulator_tests GTest::gtest_main)
  kwise_add_test(simulator simulator_tests ON_SIMULATOR)
  if(TARGET CUDA::nvrtc)
    target_sources(simulator_tests PRIVATE cuda/nvrtc_test.cpp)
    target_link_libraries(simulator_tests PRIVATE CUDA::nvrtc)
  else()
    add_test(NAME nvrtc COMMAND echo "this toolkit has no NVRTC")
    set_tests_properties(nvrtc PROPERTIES SKIP_REGULAR_EXPRESSION "no NVRTC")
  endif()
  set(nvcc ${CMAKE_CUDA_COMPILER})
endif()

add_test(NAME dialects COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/dialects ${CMAKE_CXX_COMPILER} ${nvcc})
add_test(NAME layout COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/layout)
add_test(NAME backend-blind COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/backend-blind)
add_test(NAME architectures COMMAND ${CMAKE_COMMAND} -P ${CMAKE_CURRENT_SOURCE_DIR}/package/architectures.cmake)

function(kwise_frozen_program name source)
  add_executable(frozen_${name} frozen/${source})
  target_link_libraries(frozen_${name} PRIVATE kwise::kwise ${ARGN})
  target_compile_options(frozen_${name} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-O0>)
  kwise_set_options(frozen_${name})
endfunction()

function(kwise_frozen_release release stored)
  kwise_frozen_program(${release} ${release}.cpp)
  kwise_add_test(frozen_program_${release} frozen_${release} ${stored})
  add_test(NAME frozen_script_${release}
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/frozen/${release}.sh $<TARGET_FILE:kwise_command> ${stored})
  set_tests_properties(frozen_script_${release} PROPERTIES ENVIRONMENT OMP_WAIT_POLICY=passive)
endfunction()

set(data ${CMAKE_CURRENT_SOURCE_DIR}/data)
kwise_frozen_release(691f75f ${data}/version-1)
kwise_frozen_release(54f2730 ${data}/version-1)
kwise_frozen_release(1bca143 ${data})
if(KWISE_HAS_CUDA)
  kwise_frozen_program(cuda_1bca143 1bca143.cu)
  kwise_add_test(frozen_cuda_1bca143 frozen_cuda_1bca143 ${data} ON_DEVICE)
endif()
if(has_mpi)
  kwise_frozen_program(mpi_1bca143 1bca143_mpi.cpp MPI::MPI_CXX)
  add_test(NAME frozen_mpi_1bca143 COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/mpi/launch 2 $<TARGET_FILE:frozen_mpi_1bca143>)
  set_tests_properties(frozen_mpi_1bca143 PROPERTIES TIMEOUT 300 ENVIRONMENT OMP_WAIT_POLICY=passive)
endif()

add_subdirectory(docs)

if(NOT KWISE_SANITIZE)
  add_test(NAME subproject COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/subproject)
  add_test(NAME install COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/check install)
  set_tests_properties(install subproject PROPERTIES ENVIRONMENT "KWISE_BUILD_DIR=${PROJECT_BINARY_DIR};CXX=${CMAKE_CXX_COMPILER}")
endif()
