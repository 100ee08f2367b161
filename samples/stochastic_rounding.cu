// An optimizer's step on bfloat16 weights, fused with stochastic rounding. The updates are too
// small for rounding to nearest, which would lose them all. This needs only kwise::headers.
#include <cmath>
#include <cstdio>
#include <cstring>
#include <kwise/families.hpp>
#include <vector>

using generator = kwise::mixed_polynomial<4>;

/// A bfloat16 is the upper half of a float's bits.
__host__ __device__ float widened(std::uint16_t bfloat) {
  const std::uint32_t bits = std::uint32_t{bfloat} << 16;
  float x = 0;
  memcpy(&x, &bits, sizeof x);
  return x;
}

/// Rounds away from zero with a chance of the share that is cut off, so the error has the mean 0.
__host__ __device__ std::uint16_t rounded(float x, std::uint32_t noise) {
  std::uint32_t bits = 0;
  memcpy(&bits, &x, sizeof bits);
  const bool is_nan = (bits & 0x7FFFFFFF) > 0x7F800000;
  return static_cast<std::uint16_t>(is_nan ? bits >> 16 | 0x40 : (bits + noise) >> 16);
}

/// Four weights take one 64-bit value.
__host__ __device__ ushort4 updated(ushort4 weight, float4 gradient, float rate,
                                    std::uint64_t value) {
  const auto update = [&](std::uint16_t w, float g, unsigned j) {
    return rounded(fmaf(-rate, g, widened(w)), kwise::part<16>(value, j));
  };
  return {update(weight.x, gradient.x, 0), update(weight.y, gradient.y, 1),
          update(weight.z, gradient.z, 2), update(weight.w, gradient.w, 3)};
}

constexpr unsigned threads = 256, items = 8, tile = threads * items;

__global__ void descend(kwise::prepared<generator> h, ushort4* weights, const float4* gradients,
                        unsigned quads, float rate) {
  kwise::block_for_each<threads, items>(
      h, blockIdx.x * tile, [&](std::uint64_t i, std::uint64_t value) {
        if (i < quads) weights[i] = updated(weights[i], gradients[i], rate, value);
      });
}

int main() {
  constexpr unsigned quads = 3000, steps = 16;
  constexpr std::uint16_t one = 0x3F80;
  constexpr float rate = 0x1p-11F, spacing = 0x1p-8F;  // the spacing of bfloat16 just below 1
  ushort4* weights = nullptr;
  float4* gradients = nullptr;
  if (cudaMallocManaged(&weights, quads * sizeof *weights) != cudaSuccess) return 1;
  if (cudaMallocManaged(&gradients, quads * sizeof *gradients) != cudaSuccess) return 1;
  std::vector<ushort4> expected(quads, {one, one, one, one});
  for (unsigned i = 0; i < quads; ++i) {
    weights[i] = expected[i];
    gradients[i] = {1, 1, 1, 1};
  }

  for (unsigned step = 0; step < steps; ++step) {
    // The weights depend on earlier noise, so the proof needs a fresh seed at each step.
    const kwise::prepared h(generator::from_entropy());
    descend<<<(quads + tile - 1) / tile, threads>>>(h, weights, gradients, quads, rate);
    if (cudaDeviceSynchronize() != cudaSuccess) return 1;
    for (unsigned i = 0; i < quads; ++i)
      expected[i] = updated(expected[i], gradients[i], rate, h(i));
  }
  const bool same = std::memcmp(weights, expected.data(), quads * sizeof *weights) == 0;

  double mean = 0;
  for (unsigned i = 0; i < quads; ++i) {
    for (const std::uint16_t w : {weights[i].x, weights[i].y, weights[i].z, weights[i].w})
      mean += widened(w) / (4.0 * quads);
  }
  const double exact = 1 - steps * rate;
  std::printf("the mean weight is %.5f; exact steps give %.5f, and rounding to nearest 1\n", mean,
              exact);
  std::printf("the device's weights %s the host's\n", same ? "equal" : "differ from");
  const bool freed = cudaFree(weights) == cudaSuccess && cudaFree(gradients) == cudaSuccess;
  return freed && same && std::abs(mean - exact) < spacing / 2 ? 0 : 1;
}
