target_sources(kwise PRIVATE
  cpu/additive_fft.cpp cpu/anneal.cpp cpu/anneal_unit.cpp cpu/anneal_weighted.cpp
  cpu/backend.cpp cpu/count_loops.cpp cpu/counting.cpp cpu/differences.cpp cpu/digits.cpp
  cpu/evaluate.cpp cpu/finish.cpp cpu/gains.cpp cpu/lanes.cpp cpu/methods.cpp cpu/noise.cpp cpu/smallest.cpp cpu/sparse.cpp cpu/spectrum.cpp cpu/steps.cpp
  cpu/strings.cpp cpu/walk.cpp smallest.cpp tally.cpp threads.cpp)
# Most of these files' time goes to the headers that they share.
set_source_files_properties(cpu/backend.cpp cpu/counting.cpp cpu/sparse.cpp cuda/backend.cpp
  TARGET_DIRECTORY kwise PROPERTIES UNITY_GROUP backends)
# Otherwise a sum that only one side of a choice uses is not vectorized.
set_source_files_properties(cpu/noise.cpp TARGET_DIRECTORY kwise PROPERTIES COMPILE_OPTIONS -fno-trapping-math)
# AVX3_DL has the wide carry-less multiply. The kernels keep vectors in arrays, which SVE forbids.
# Instrumented for fuzzing, the vector targets take many minutes to compile.
target_compile_definitions(kwise PRIVATE HWY_WANT_AVX3_DL
  $<IF:$<BOOL:${KWISE_FUZZ}>,HWY_COMPILE_ONLY_SCALAR,HWY_COMPILE_ALL_ATTAINABLE>
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

if(KWISE_HAS_CUDA)
  target_sources(kwise PRIVATE
    cuda/anneal.cu cuda/backend.cpp cuda/contexts.cpp cuda/counting.cu cuda/device.cpp cuda/differences.cu
    cuda/digits.cu cuda/driver.cpp cuda/evaluate.cu cuda/fft.cu cuda/hash.cu cuda/memory.cpp cuda/noise.cu
    cuda/products.cu cuda/project.cu cuda/runs.cu cuda/smallest.cu cuda/sparse.cu cuda/spectrum.cu
    cuda/strings.cu cuda/table.cpp cuda/tally.cu cuda/upload.cu cuda/walk.cu)
  # `scripts/matrix newest` checks that ptxas folds no product in these kernels. All files have one
  # setting, so their inline functions agree, and the self-test speaks for each of them.
  target_compile_definitions(kwise PRIVATE $<$<COMPILE_LANGUAGE:CUDA>:KWISE_CLMAD>)
  target_link_libraries(kwise PRIVATE ${KWISE_CUDA_RUNTIME} ${CMAKE_DL_LIBS})
else()
  target_sources(kwise PRIVATE cuda/absent.cpp)
endif()
