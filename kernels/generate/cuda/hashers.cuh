#pragma once

#include <kwise/detail/cubic_hasher.cuh>

#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/runtime/cuda/launch.cuh"

// A hasher is made on the host from a seed, and is a function from keys to values on the device.
// A hasher with `is_table` is read at places that depend on the key, so it belongs in shared
// memory. Every key of up to `key_bits` bits is a position of the hasher's family.
namespace kwise::detail::gpu {

/// Evaluates a polynomial by Horner's rule.
template <class Field, unsigned K>
struct horner_hasher {
  static constexpr bool is_table = false;
  static constexpr unsigned key_bits =
      bit_width(Field::max_element()) - (Field::max_element() % 2 == 0 ? 1 : 0);

  horner_hasher() = default;
  explicit horner_hasher(const std::uint64_t* seed) { std::copy_n(seed, K, coefficients); }

  __device__ __forceinline__ std::uint64_t operator()(std::uint64_t key) const {
    return horner(Field(), coefficients, K, key);
  }

  std::uint64_t coefficients[K];
};

/// Calls `work` with the hasher in the memory that suits it. The whole block must call this.
template <class Hasher, class Work>
__device__ __forceinline__ void with_hasher(const Hasher& given, const Work& work) {
  if constexpr (Hasher::is_table) {
    __shared__ Hasher table;
    for (unsigned i = threadIdx.x; i < sizeof table / 8; i += block_threads)
      reinterpret_cast<std::uint64_t*>(&table)[i] =
          reinterpret_cast<const std::uint64_t*>(&given)[i];
    __syncthreads();
    work(table);
  } else {
    work(Hasher(given));
  }
}

/// How many keys each block of a kernel takes, so that one wave of blocks fills the device. A
/// longer array gets more waves, once a block has enough keys to make its start negligible.
template <class... Parameters>
static unsigned keys_in_block(void (*kernel)(Parameters...), std::uint64_t keys) {
  // A block's start is negligible once each of its threads has this many keys.
  constexpr std::uint64_t repaying_keys = 32;
  const std::uint64_t wave = multiprocessors() * resident_blocks(kernel) * block_threads;
  return block_threads *
         static_cast<unsigned>(std::clamp<std::uint64_t>(divide_up(keys, wave), 1, repaying_keys));
}

}  // namespace kwise::detail::gpu
