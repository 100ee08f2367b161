find_package(benchmark REQUIRED)
find_library(KWISE_NTL ntl REQUIRED)

# The peers get their best flags; kwise picks its vector target at run time.
add_library(peers OBJECT peers.cpp)
target_link_libraries(peers PUBLIC kwise::kwise hwy::hwy ${KWISE_NTL})
target_compile_options(peers PRIVATE -O3 -march=native)
kwise_set_options(peers)

add_executable(kwise_benchmarks generators.cpp main.cpp sweeps.cpp)
target_link_libraries(kwise_benchmarks PRIVATE peers benchmark::benchmark)
kwise_set_options(kwise_benchmarks)

add_executable(kwise_survey survey.cpp)
target_link_libraries(kwise_survey PRIVATE peers)
kwise_set_options(kwise_survey)

add_executable(sketch_accuracy sketch_accuracy.cpp)
target_link_libraries(sketch_accuracy PRIVATE kwise::kwise)
kwise_set_options(sketch_accuracy)

add_executable(kwise_batches batches.cpp)
target_link_libraries(kwise_batches PRIVATE kwise::kwise)
kwise_set_options(kwise_batches)

add_executable(kwise_probing probing.cpp)
target_link_libraries(kwise_probing PRIVATE kwise::headers)
target_compile_features(kwise_probing PRIVATE cxx_std_20)
kwise_set_options(kwise_probing)

if(KWISE_HAS_CUDA)
  add_executable(gpu_benchmarks gpu.cu user_kernels.cu)
  add_executable(gpu_survey gpu_survey.cu)
  foreach(program gpu_benchmarks gpu_survey)
    target_link_libraries(${program} PRIVATE kwise::kwise)
    kwise_set_options(${program})
  endforeach()
  add_executable(gpu_dropout dropout.cu)
  target_link_libraries(gpu_dropout PRIVATE kwise::headers)
  kwise_set_options(gpu_dropout)
endif()
