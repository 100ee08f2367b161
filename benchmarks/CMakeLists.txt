find_package(benchmark REQUIRED)
find_library(KWISE_NTL ntl REQUIRED)

add_executable(kwise_benchmarks generators.cpp main.cpp peers.cpp sweeps.cpp)
target_link_libraries(kwise_benchmarks PRIVATE kwise::kwise benchmark::benchmark hwy::hwy ${KWISE_NTL})
kwise_set_options(kwise_benchmarks)
# The peers get their best flags; kwise picks its vector target at run time.
set_source_files_properties(peers.cpp PROPERTIES COMPILE_OPTIONS "-O3;-march=native")

add_executable(sketch_accuracy sketch_accuracy.cpp)
target_link_libraries(sketch_accuracy PRIVATE kwise::kwise)
kwise_set_options(sketch_accuracy)

if(KWISE_HAS_CUDA)
  add_executable(gpu_benchmarks gpu.cu user_kernels.cu)
  target_link_libraries(gpu_benchmarks PRIVATE kwise::kwise)
  kwise_set_options(gpu_benchmarks)
endif()
