#pragma once

#include <cuda_runtime.h>

#include "kernels/runtime/cuda/runtime.hpp"

// The C library declares `__assert_fail` only if assertions are on, but `fail` always needs it.
extern "C" __host__ __device__ void __assert_fail(const char*, const char*, unsigned,
                                                  const char*) noexcept __attribute__((noreturn));

namespace kwise::detail::gpu {

inline constexpr unsigned block_threads = 256;
inline constexpr unsigned block_warps = block_threads / warp_threads;

/// This is many times the number of blocks that the largest GPU holds, so more would not help.
inline constexpr unsigned max_grid_stride_blocks = 1U << 16;

/// Returns enough blocks to give each item its own thread, up to `max_grid_stride_blocks`. The
/// kernel must loop over any further items.
inline unsigned blocks_for(std::uint64_t items) {
  return static_cast<unsigned>(
      std::clamp<std::uint64_t>(divide_up(items, block_threads), 1, max_grid_stride_blocks));
}

__device__ inline std::uint64_t thread_index() {
  return std::uint64_t{blockIdx.x} * block_threads + threadIdx.x;
}
__device__ inline unsigned lane() { return threadIdx.x % warp_threads; }
__device__ inline std::uint64_t grid_threads() { return std::uint64_t{gridDim.x} * block_threads; }

struct grid_shape {
  grid_shape(unsigned block_count, unsigned threads_per_block = block_threads)
      : blocks(block_count), threads(threads_per_block) {}

  unsigned blocks;
  unsigned threads;
};

/// Launches a kernel, and throws environment_error if that fails. cudaLaunchKernel returns the
/// launch's own status, which the <<<...>>> syntax would mix up with earlier errors.
template <class... Parameters>
static void launch(const char* doing, void (*kernel)(Parameters...), grid_shape grid,
                   cudaStream_t stream, std::type_identity_t<Parameters>... arguments) {
  void* pointers[] = {&arguments...};
  check(cudaLaunchKernel(reinterpret_cast<const void*>(kernel), grid.blocks, grid.threads, pointers,
                         0, stream),
        doing);
}

/// Returns how many blocks of a kernel fit on one multiprocessor of the current device.
template <class... Parameters>
static unsigned resident_blocks(void (*kernel)(Parameters...), unsigned threads = block_threads) {
  int blocks = 0;
  check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, kernel, threads, 0),
        "asking for a kernel's occupancy");
  return static_cast<unsigned>(std::max(blocks, 1));
}

/// Returns how many blocks to run at one time, for a kernel whose blocks are costly to start. Every
/// multiprocessor gets the same number of blocks, from 1 to `resident`. Within those limits it gets
/// as many as still leave each block `repaying_work` of the total `work`.
inline std::uint64_t balanced_blocks(double work, double repaying_work, unsigned resident) {
  const unsigned processors = multiprocessors();
  const double repaid = work / repaying_work / processors;
  return processors * static_cast<std::uint64_t>(std::clamp<double>(repaid, 1, resident));
}

/// Adds to a sum in global memory, and returns what it held before.
__device__ inline std::uint64_t atomic_add(std::uint64_t* sum, std::uint64_t term) {
  return atomicAdd(reinterpret_cast<unsigned long long*>(sum), term);
}

/// Adds to a sum in shared memory. The sum is right only once all additions have ended. A 64-bit
/// atomic would be a compare-and-swap loop there, so this adds the two halves and the carry itself.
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

/// Counts a key that is past its family's end, or fails an assertion if there is no counter.
__device__ __forceinline__ void reject_key(std::uint64_t* rejected) {
  if (rejected == nullptr) fail("a key is past the end of its family");
  atomic_add(rejected, 1);
}

}  // namespace kwise::detail::gpu
