# The sources of kwise::core.
kwise_add_group(kwise_core_objects core
  host/core/bulk.cpp host/core/dispatch.cpp host/core/escape.cpp host/core/executor.cpp
  host/core/generator.cpp host/core/memory.cpp host/core/noise.cpp host/core/stop.cpp
  host/core/strings.cpp host/reference/families.cpp host/reference/field.cpp host/reference/generate.cpp
  host/reference/noise.cpp kernels/generate/table_job.cpp
  kernels/generate/cpu/backend.cpp kernels/generate/cpu/job_summary.cpp kernels/generate/cpu/methods.cpp)
target_sources(kwise_core_objects PRIVATE
  kernels/runtime/threads.cpp kernels/generate/cpu/differences.cpp kernels/generate/cpu/digits.cpp
  kernels/generate/cpu/evaluate.cpp kernels/generate/cpu/fft.cpp kernels/generate/cpu/finish.cpp
  kernels/generate/cpu/lanes.cpp kernels/generate/cpu/noise.cpp kernels/generate/cpu/primitives.cpp
  kernels/generate/cpu/sign_sum.cpp kernels/generate/cpu/steps.cpp kernels/generate/cpu/strings.cpp
  kernels/generate/cpu/walk.cpp)
# Otherwise a sum that only one side of a choice uses is not vectorized.
set_source_files_properties(kernels/generate/cpu/noise.cpp kernels/generate/cpu/sign_sum.cpp
  PROPERTIES COMPILE_OPTIONS -fno-trapping-math)

if(KWISE_HAS_CUDA)
  kwise_add_group(kwise_core_objects cuda
    kernels/runtime/cuda/capture.cpp kernels/runtime/cuda/contexts.cpp kernels/runtime/cuda/device.cpp
    kernels/runtime/cuda/driver.cpp kernels/runtime/cuda/memory.cpp
    kernels/generate/cuda/backend.cpp kernels/generate/cuda/table.cpp)
  target_sources(kwise_core_objects PRIVATE
    kernels/runtime/cuda/upload.cu kernels/generate/cuda/differences.cu kernels/generate/cuda/digits.cu
    kernels/generate/cuda/evaluate.cu kernels/generate/cuda/fft.cu kernels/generate/cuda/hash.cu
    kernels/generate/cuda/noise.cu kernels/generate/cuda/runs.cu kernels/generate/cuda/strings.cu
    kernels/generate/cuda/sign_sum.cu kernels/generate/cuda/walk.cu)
else()
  target_sources(kwise_core_objects PRIVATE kernels/runtime/cuda/absent.cpp)
endif()
