// The library's noise kernels, with their own generator and with Philox-7 in its place.
// instructions.py counts their machine code, so they take aligned arrays of a fixed length.
#include "benchmarks/philox.cuh"
#include "kernels/generate/cuda/noise.cuh"

namespace {

using namespace kwise::detail::gpu;

constexpr kwise::range elements{0, 1U << 28};

/// Each call of Philox makes two values.
struct philox_source {
  template <unsigned StepBits, class Visit>
  __device__ __forceinline__ void for_each(std::uint64_t first, const Visit& visit) const {
#pragma unroll
    for (unsigned step = 0; step < 1U << StepBits; step += 2) {
      const unsigned offset = step * block_threads;
      const uint4 words = philox<7>({static_cast<unsigned>(first) + threadIdx.x + offset,
                                     static_cast<unsigned>(first >> 32), 0, 0},
                                    key);
      visit(offset, std::uint64_t{words.y} << 32 | words.x);
      if constexpr (StepBits != 0)
        visit(offset + block_threads, std::uint64_t{words.w} << 32 | words.z);
    }
  }

  uint2 key;
};

template <class T>
__device__ T* aligned(T* pointer) {
  return static_cast<T*>(
      __cvta_global_to_generic(__cvta_generic_to_global(pointer) & ~std::size_t{255}));
}

}  // namespace

#define KERNEL extern "C" __global__ void __launch_bounds__(block_threads)
#define KERNELS(name, Source)                                                                \
  KERNEL short_signs_##name(const __grid_constant__ Source source, float* x, double scale) { \
    add_tile_of_signs<sign_steps.short_bits>(source, elements, scale, aligned(x),            \
                                             kwise::real_format::float32);                   \
  }                                                                                          \
  KERNEL long_signs_##name(const __grid_constant__ Source source, float* x, double scale) {  \
    add_tile_of_signs<sign_steps.long_bits>(source, elements, scale, aligned(x),             \
                                            kwise::real_format::float32);                    \
  }                                                                                          \
  KERNEL short_rounding_##name(const __grid_constant__ Source source, float* x,              \
                               std::uint16_t* out) {                                         \
    round_tile<rounding_steps.short_bits>(source, elements, aligned(x), aligned(out));       \
  }                                                                                          \
  KERNEL long_rounding_##name(const __grid_constant__ Source source, float* x,               \
                              std::uint16_t* out) {                                          \
    round_tile<rounding_steps.long_bits>(source, elements, aligned(x), aligned(out));        \
  }

KERNELS(kwise, walked_source<true>)
KERNELS(philox, philox_source)

/// Adds signs as other libraries do, with a call of Philox for each float4.
KERNEL usual_signs(uint2 key, float4* x, float scale) {
#pragma unroll 4
  for (unsigned j = 0; j < 16; ++j) {
    const unsigned i = (blockIdx.x * 16 + j) * block_threads + threadIdx.x;
    const uint4 words = philox<7>({i, 0, 0, 0}, key);
    const auto term = [=](unsigned word) {
      return __uint_as_float(__float_as_uint(scale) ^ (word & 0x80000000));
    };
    x[i] = {x[i].x + term(words.x), x[i].y + term(words.y), x[i].z + term(words.z),
            x[i].w + term(words.w)};
  }
}
