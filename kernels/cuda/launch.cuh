#pragma once

#include <cuda_runtime.h>

#include "kernels/cuda/primitives.hpp"

// The C library declares this only where assertions are on.
extern "C" __host__ __device__ void __assert_fail(const char*, const char*, unsigned,
                                                  const char*) noexcept __attribute__((noreturn));

namespace kwise::detail::gpu {

inline constexpr unsigned block_threads = 256;

/// Enough blocks for one item a thread, up to many times what the largest GPU holds.
inline unsigned blocks_for(std::uint64_t items) {
  return static_cast<unsigned>(
      std::clamp<std::uint64_t>(divide_up(items, block_threads), 1, 1U << 16));
}

__device__ inline std::uint64_t thread_index() {
  return std::uint64_t{blockIdx.x} * block_threads + threadIdx.x;
}
__device__ inline unsigned lane() { return threadIdx.x % 32; }
__device__ inline std::uint64_t grid_threads() { return std::uint64_t{gridDim.x} * block_threads; }

struct grid_shape {
  grid_shape(unsigned block_count, unsigned threads_a_block = block_threads)
      : blocks(block_count), threads(threads_a_block) {}

  unsigned blocks;
  unsigned threads;
};

/// Returns the launch's own status, where the triple chevron would mix it up with earlier errors.
template <class... Parameters>
void launch(const char* doing, void (*kernel)(Parameters...), grid_shape grid, cudaStream_t stream,
            std::type_identity_t<Parameters>... arguments) {
  void* pointers[] = {&arguments...};
  check(cudaLaunchKernel(reinterpret_cast<const void*>(kernel), grid.blocks, grid.threads, pointers,
                         0, stream),
        doing);
}

/// Hides where a word came from. nvcc would otherwise compute it again at each use in a loop.
template <class Word>
__device__ __forceinline__ Word kept(Word word) {
  if constexpr (sizeof(Word) == 8) {
    asm volatile("" : "+l"(word));
  } else {
    asm volatile("" : "+r"(word));
  }
  return word;
}

__device__ inline std::uint64_t atomic_add(std::uint64_t* sum, std::uint64_t term) {
  return atomicAdd(reinterpret_cast<unsigned long long*>(sum), term);
}

/// The next synchronization reports it.
__device__ __forceinline__ void fail(const char* message) {
  __assert_fail(message, "kwise", 0, "");
}

__device__ __forceinline__ void reject_key(std::uint64_t* rejected) {
  if (rejected == nullptr) fail("a key is past the end of its family");
  atomic_add(rejected, 1);
}

}  // namespace kwise::detail::gpu
