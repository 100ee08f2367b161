#include <curand_kernel.h>

#include <kwise/families.hpp>

#include "benchmarks/user_kernels.cuh"

namespace user_kernels {
namespace {

constexpr unsigned threads = 256;
constexpr unsigned run = 256;  // units for each of cuRAND's threads

unsigned blocks(std::uint64_t items) { return static_cast<unsigned>(items / threads); }
__device__ std::uint64_t index() { return std::uint64_t{blockIdx.x} * threads + threadIdx.x; }

__global__ void draw_philox(uint4* out, std::uint64_t count) {
  curandStatePhilox4_32_10_t state;
  curand_init(1, index(), 0, &state);
#pragma unroll 1
  for (std::uint64_t i = index(); i < count; i += count / run) out[i] = curand4(&state);
}

__global__ void multiply_words(ulonglong2* units, unsigned products) {
  ulonglong2 unit = units[index()];
#pragma unroll 1
  for (unsigned i = 0; i < products; ++i) unit = {unit.y, kwise::gf2<64>::multiply(unit.x, unit.y)};
  units[index()] = unit;
}

}  // namespace

void curand_philox(ulonglong2* out, std::uint64_t count) {
  draw_philox<<<blocks(count / run), threads>>>(reinterpret_cast<uint4*>(out), count);
}

void multiply(ulonglong2* units, std::uint64_t count, unsigned products) {
  multiply_words<<<blocks(count), threads>>>(units, products);
}

}  // namespace user_kernels
