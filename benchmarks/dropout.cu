// Dropout as people write it: coalesced float4s, 16 random bits an element, and a counter for each
// step and layer. instructions.py counts the kernels' machine code, and finds them by their names,
// which end with the float4s that a thread takes. The program itself checks kwise's masks.
#include <cstdio>
#include <kwise/families.hpp>
#include <utility>

#include "philox.cuh"

using generator = kwise::mixed_polynomial<4>;

constexpr unsigned threads = 256, grid = 64;

struct dropout {
  const float4* in;
  float4* out;
  std::uint32_t threshold;
  std::uint32_t counter;
  float scale;

  /// Each half of a word decides on one element.
  __device__ void apply(unsigned i, std::uint32_t low, std::uint32_t high) const {
    const float4 x = in[i];
    out[i] = {low << 16 >= threshold ? x.x * scale : 0, low >= threshold ? x.y * scale : 0,
              high << 16 >= threshold ? x.z * scale : 0, high >= threshold ? x.w * scale : 0};
  }
};

/// A thread takes every `stride`-th float4: in its block's own tile, or across the whole grid.
template <unsigned Items>
constexpr bool is_tiled = Items < 256;
template <unsigned Items>
constexpr unsigned stride = is_tiled<Items> ? threads : threads* grid;

template <unsigned Items>
__device__ unsigned first_of_block() {
  return blockIdx.x * (is_tiled<Items> ? threads * Items : threads);
}

template <unsigned Rounds, unsigned Items>
__device__ void with_philox(const dropout& work, uint2 key) {
  const unsigned first = first_of_block<Items>() + threadIdx.x;
#pragma unroll 8
  for (unsigned j = 0; j < Items; j += 2) {
    const unsigned i = first + j * stride<Items>;
    const uint4 words = philox<Rounds>({i, 0, work.counter, 0}, key);
    work.apply(i, words.x, words.y);
    work.apply(i + stride<Items>, words.z, words.w);
  }
}

template <unsigned Items>
__device__ void with_kwise(const dropout& work, const kwise::prepared<generator>& h) {
  const std::uint64_t first = std::uint64_t{work.counter} << 32 | first_of_block<Items>();
  const auto visit = [&](std::uint64_t position, std::uint64_t value) {
    work.apply(static_cast<unsigned>(position), static_cast<std::uint32_t>(value),
               static_cast<std::uint32_t>(value >> 32));
  };
  if constexpr (is_tiled<Items>) {
    kwise::block_for_each<threads, Items>(h, first, visit);
  } else {
    h.for_each(first + threadIdx.x, Items, stride<Items>, visit);
  }
}

#define KERNEL extern "C" __global__ void __launch_bounds__(threads)
#define KERNELS(N)                                                                       \
  KERNEL philox10_##N(dropout work, uint2 key) { with_philox<10, N>(work, key); }        \
  KERNEL philox7_##N(dropout work, uint2 key) { with_philox<7, N>(work, key); }          \
  KERNEL philox5_##N(dropout work, uint2 key) { with_philox<5, N>(work, key); }          \
  KERNEL kwise_##N(dropout work, const __grid_constant__ kwise::prepared<generator> h) { \
    with_kwise<N>(work, h);                                                              \
  }

KERNELS(8)
KERNELS(16)
KERNELS(64)
KERNELS(256)

int main() {
  constexpr std::uint32_t count = grid * threads * 256, counter = 77, threshold = 0x40000000;
  const kwise::prepared h(generator::from_number(1));
  float4* in = nullptr;
  float4* out = nullptr;
  if (cudaMallocManaged(&in, count * sizeof *in) != cudaSuccess) return 1;
  if (cudaMallocManaged(&out, count * sizeof *out) != cudaSuccess) return 1;
  unsigned wrong = 0;
  for (const auto& [kernel, items] :
       {std::pair{&kwise_8, 8}, {&kwise_16, 16}, {&kwise_64, 64}, {&kwise_256, 256}}) {
    for (unsigned i = 0; i < count; ++i) {
      in[i] = {1, 1, 1, 1};
      out[i] = {2, 2, 2, 2};
    }
    kernel<<<count / threads / items, threads>>>({in, out, threshold, counter, 1}, h);
    if (cudaDeviceSynchronize() != cudaSuccess) return 1;
    for (unsigned i = 0; i < count; i += 7) {
      const std::uint64_t value = h.generator()(std::uint64_t{counter} << 32 | i);
      const auto factor = [&](unsigned j) {
        return kwise::part<16>(value, j) >= threshold >> 16 ? 1.0F : 0.0F;
      };
      wrong += out[i].x != factor(0) || out[i].y != factor(1) || out[i].z != factor(2) ||
               out[i].w != factor(3);
    }
  }
  if (wrong != 0) std::fprintf(stderr, "%u masks differ from the plain call's\n", wrong);
  return wrong == 0 ? 0 : 1;
}
