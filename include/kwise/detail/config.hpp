#pragma once

// NVRTC, CUDA's run-time compiler, has no standard library and refuses every host function.
// KWISE_HOSTED is defined for all other compilers, and guards whatever a kernel cannot call.
#ifdef __CUDACC_RTC__
namespace kwise::std {
using uint32_t = unsigned;
using uint64_t = unsigned long;
using size_t = decltype(sizeof 0);
}  // namespace kwise::std
#else
#define KWISE_HOSTED
#include <cassert>
#include <cstddef>
#include <cstdint>
#endif

#ifdef __CUDACC__
#define KWISE_HOST_DEVICE __host__ __device__ __forceinline__
#else
#define KWISE_HOST_DEVICE inline __attribute__((always_inline))
#endif

// An array stays in a GPU's registers only if every index into it is known at compile time, so
// loops over such arrays must be unrolled.
#ifdef __CUDA_ARCH__
#define KWISE_UNROLL _Pragma("unroll")
#define KWISE_NO_UNROLL _Pragma("unroll 1")
#else
#define KWISE_UNROLL
#define KWISE_NO_UNROLL
#endif

// KWISE_FOLLOWS_ARGUMENTS marks a host-and-device template that can run on the device only if its
// template arguments can. It stops nvcc from complaining when host code passes it a host-only type.
#if defined(__NVCC__) && defined(KWISE_HOSTED)
#define KWISE_FOLLOWS_ARGUMENTS _Pragma("nv_exec_check_disable")
#else
#define KWISE_FOLLOWS_ARGUMENTS
#endif
