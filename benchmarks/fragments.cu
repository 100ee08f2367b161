// Noise in a matrix product's epilogue. A thread holds its fragment of a warp's 64 by 64 elements,
// which is 8 rows by 16 columns, and wants 16 bits for each: 32 values of 64 bits. It adds them to
// its sums. instructions.py counts the kernels' machine code, and takes off that of `none`.
#include <kwise/families.hpp>

#include "philox.cuh"

constexpr unsigned rows = 8, quads = 4;

/// `draw(sums, row, quad)` adds the noise of one row, which is that of every fourth quad.
template <class Draw>
__device__ void fragment(std::uint64_t* data, const Draw& draw) {
  const unsigned warp = threadIdx.x / 32, lane = threadIdx.x % 32;
  const unsigned first_row = blockIdx.x * 256 + warp / 2 * 64 + lane / 4;
  const unsigned first_quad = warp % 2 * 16 + lane % 4;
  std::uint64_t* const own = data + threadIdx.x;
  std::uint64_t sums[rows][quads];
#pragma unroll
  for (unsigned i = 0; i < rows * quads; ++i) sums[i / quads][i % quads] = own[256 * i];
#pragma unroll
  for (unsigned i = 0; i < rows; ++i) draw(sums[i], first_row + 8 * i, first_quad);
#pragma unroll
  for (unsigned i = 0; i < rows * quads; ++i) own[256 * i] = sums[i / quads][i % quads];
}

template <class Generator>
__device__ void with_calls(std::uint64_t* data, const Generator& h) {
  fragment(data, [&](std::uint64_t* sums, unsigned row, unsigned quad) {
#pragma unroll
    for (unsigned j = 0; j < quads; ++j) sums[j] += h(std::uint64_t{row} << 32 | (quad + 4 * j));
  });
}

template <unsigned Rounds>
__device__ void with_philox(std::uint64_t* data, uint2 key, unsigned step) {
  fragment(data, [&](std::uint64_t* sums, unsigned row, unsigned quad) {
#pragma unroll
    for (unsigned j = 0; j < quads; j += 2) {
      const uint4 words = philox<Rounds>({row, quad + 4 * j, step, 0}, key);
      sums[j] += std::uint64_t{words.y} << 32 | words.x;
      sums[j + 1] += std::uint64_t{words.w} << 32 | words.z;
    }
  });
}

#define KERNEL extern "C" __global__ void __launch_bounds__(256, 1)
using mixed = kwise::prepared<kwise::mixed_polynomial<4>>;

KERNEL none(std::uint64_t* data, std::uint64_t constant) {
  with_calls(data, [&](std::uint64_t) { return constant; });
}
KERNEL grid(std::uint64_t* data, kwise::grid h) { with_calls(data, h); }
KERNEL philox10(std::uint64_t* data, uint2 key, unsigned step) { with_philox<10>(data, key, step); }
KERNEL philox7(std::uint64_t* data, uint2 key, unsigned step) { with_philox<7>(data, key, step); }
KERNEL philox5(std::uint64_t* data, uint2 key, unsigned step) { with_philox<5>(data, key, step); }

/// A thread walks 32 consecutive positions of its own. The visitor indexes the sums by position.
KERNEL walk(std::uint64_t* data, const __grid_constant__ mixed h) {
  std::uint64_t* const own = data + threadIdx.x;
  std::uint64_t sums[rows * quads];
#pragma unroll
  for (unsigned i = 0; i < rows * quads; ++i) sums[i] = own[256 * i];
  const std::uint64_t first = (std::uint64_t{blockIdx.x} * 256 + threadIdx.x) * rows * quads;
  h.for_each(first, rows * quads,
             [&](std::uint64_t i, std::uint64_t value) { sums[i - first] += value; });
#pragma unroll
  for (unsigned i = 0; i < rows * quads; ++i) own[256 * i] = sums[i];
}
