#pragma once

#include <cuda_runtime.h>

#include "kernels/runtime/cuda/runtime.hpp"

// The C library declares this only where assertions are on.
extern "C" __host__ __device__ void __assert_fail(const char*, const char*, unsigned,
                                                  const char*) noexcept __attribute__((noreturn));

namespace kwise::detail::gpu {

inline constexpr unsigned block_threads = 256;
inline constexpr unsigned block_warps = block_threads / warp_threads;

/// Enough blocks for one item a thread, up to many times what the largest GPU holds.
inline unsigned blocks_for(std::uint64_t items) {
  return static_cast<unsigned>(
      std::clamp<std::uint64_t>(divide_up(items, block_threads), 1, 1U << 16));
}

__device__ inline std::uint64_t thread_index() {
  return std::uint64_t{blockIdx.x} * block_threads + threadIdx.x;
}
__device__ inline unsigned lane() { return threadIdx.x % warp_threads; }
__device__ inline std::uint64_t grid_threads() { return std::uint64_t{gridDim.x} * block_threads; }

struct grid_shape {
  grid_shape(unsigned block_count, unsigned threads_a_block = block_threads)
      : blocks(block_count), threads(threads_a_block) {}

  unsigned blocks;
  unsigned threads;
};

/// Returns the launch's own status, where the triple chevron would mix it up with earlier errors.
template <class... Parameters>
static void launch(const char* doing, void (*kernel)(Parameters...), grid_shape grid,
                   cudaStream_t stream, std::type_identity_t<Parameters>... arguments) {
  void* pointers[] = {&arguments...};
  check(cudaLaunchKernel(reinterpret_cast<const void*>(kernel), grid.blocks, grid.threads, pointers,
                         0, stream),
        doing);
}

/// How many blocks of a kernel fit on one multiprocessor of the current device.
template <class... Parameters>
static unsigned resident_blocks(void (*kernel)(Parameters...), unsigned threads = block_threads) {
  int blocks = 0;
  check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, kernel, threads, 0),
        "asking for a kernel's occupancy");
  return static_cast<unsigned>(std::max(blocks, 1));
}

/// A wave is the blocks that run at one time. This is its size for a kernel whose blocks have a
/// costly start. Every multiprocessor gets the same number of blocks: as many as fit on it while
/// each still gets `repaying_work` of the `work`, and at least one.
inline std::uint64_t balanced_blocks(double work, double repaying_work, unsigned resident) {
  const unsigned processors = multiprocessors();
  const double repaid = work / repaying_work / processors;
  return processors * static_cast<std::uint64_t>(std::clamp<double>(repaid, 1, resident));
}

/// Adds to a sum in global memory, and returns what it held before.
__device__ inline std::uint64_t atomic_add(std::uint64_t* sum, std::uint64_t term) {
  return atomicAdd(reinterpret_cast<unsigned long long*>(sum), term);
}

/// Adds to a sum in shared memory, which is right only once all additions have ended. An atomic of
/// 64 bits would be a compare-and-swap loop there, so this adds the halves and carries by hand.
__device__ __forceinline__ void add_in_shared(std::uint64_t* sum, std::uint64_t term) {
  auto* const halves = reinterpret_cast<unsigned*>(sum);
  const auto low = static_cast<unsigned>(term);
  const bool carries = atomicAdd(halves, low) + low < low;
  atomicAdd(halves + 1, static_cast<unsigned>(term >> 32) + (carries ? 1 : 0));
}

/// Fails a device-side assertion, which the next synchronization reports.
__device__ __forceinline__ void fail(const char* message) {
  __assert_fail(message, "kwise", 0, "");
}

__device__ __forceinline__ void reject_key(std::uint64_t* rejected) {
  if (rejected == nullptr) fail("a key is past the end of its family");
  atomic_add(rejected, 1);
}

}  // namespace kwise::detail::gpu
