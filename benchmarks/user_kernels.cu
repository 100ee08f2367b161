#include <curand_kernel.h>

#include <kwise/try_seeds.cuh>

#include "benchmarks/fullest_bin.hpp"
#include "benchmarks/user_kernels.cuh"

namespace user_kernels {
namespace {

constexpr unsigned threads = 256;
constexpr unsigned run = 32;  // The draws of 16 bytes for each of cuRAND's threads.

unsigned blocks(std::uint64_t items) { return static_cast<unsigned>(items / threads); }
__device__ std::uint64_t index() { return std::uint64_t{blockIdx.x} * threads + threadIdx.x; }

__global__ void draw_philox(uint4* out, std::uint64_t count) {
  curandStatePhilox4_32_10_t state;
  curand_init(1, index(), 0, &state);
#pragma unroll 1
  for (std::uint64_t i = index(); i < count; i += count / run) out[i] = curand4(&state);
}

template <unsigned Bits>
__global__ void search_philox(int* best) {
  const auto draw = [key = uint2{static_cast<unsigned>(index()), 0}](unsigned counter,
                                                                     std::uint32_t* words) {
    for (unsigned half = 0; half < 2; ++half) {
      const uint4 block = curand_Philox4x32_10({counter, half, 0, 0}, key);
      memcpy(words + 4 * half, &block, sizeof block);
    }
  };
  const int score = kwise::bench::fullest_of_drawn<Bits>(draw);
  if (score == -16) *best = score;  // a search that keeps less than kwise does
}

}  // namespace

void philox_search(unsigned seeds, unsigned bits, int* best) {
  auto* const kernel = bits == 4   ? search_philox<4>
                       : bits == 8 ? search_philox<8>
                                   : search_philox<32>;
  kernel<<<blocks(seeds), threads>>>(best);
}

void row_search(unsigned seeds, bool is_sampled) {
  using namespace kwise::bench;
  kwise::try_seeds(kwise::cuda{}, binning_family(), {0x9E3779B9, seeds, is_sampled},
                   {0, binned_keys}, fullest_of_row());
}

void curand_philox(ulonglong2* out, std::uint64_t count) {
  draw_philox<<<blocks(count / run), threads>>>(reinterpret_cast<uint4*>(out), count);
}

}  // namespace user_kernels
