#include <curand_kernel.h>

#include <kwise/families.hpp>

#include "benchmarks/user_kernels.cuh"

namespace user_kernels {
namespace {

constexpr unsigned threads = 256;
constexpr unsigned run = 256;  // units for each thread, where it has a state to set up

unsigned blocks(std::uint64_t items) { return static_cast<unsigned>(items / threads); }
__device__ std::uint64_t index() { return std::uint64_t{blockIdx.x} * threads + threadIdx.x; }

__global__ void draw_philox(uint4* out, std::uint64_t count) {
  curandStatePhilox4_32_10_t state;
  curand_init(1, index(), 0, &state);
#pragma unroll 1
  for (std::uint64_t i = index(); i < count; i += count / run) out[i] = curand4(&state);
}

template <class Generator>
__global__ void call_generator(Generator h, ulonglong2* out) {
  out[index()] = {h(2 * index()), h(2 * index() + 1)};
}

template <class Generator>
__global__ void walk_generator(Generator h, ulonglong2* out, std::uint64_t count) {
  kwise::cursor walker(h, 2 * run * index());
#pragma unroll 1
  for (std::uint64_t i = index(); i < count; i += count / run)
    out[i] = {walker.next(), walker.next()};
}

/// Stores as the two kernels above do: neighbouring threads write neighbouring words.
template <class Generator>
__global__ void visit_prepared(kwise::prepared<Generator> p, std::uint64_t* out, unsigned length) {
  const unsigned stride = gridDim.x * threads;
  out += index();
  p.for_each(length * index(), length, [&](std::uint64_t, std::uint64_t value) {
    *out = value;
    out += stride;
  });
}

__global__ void multiply_words(ulonglong2* units, unsigned products) {
  ulonglong2 unit = units[index()];
#pragma unroll 1
  for (unsigned i = 0; i < products; ++i) unit = {unit.y, kwise::gf2<64>::multiply(unit.x, unit.y)};
  units[index()] = unit;
}

template <unsigned K>
using polynomial = kwise::polynomial<kwise::gf2<64>, K>;

}  // namespace

void curand_philox(ulonglong2* out, std::uint64_t count) {
  draw_philox<<<blocks(count / run), threads>>>(reinterpret_cast<uint4*>(out), count);
}

template <unsigned K>
void call(ulonglong2* out, std::uint64_t count) {
  call_generator<<<blocks(count), threads>>>(polynomial<K>::from_number(1), out);
}

template <unsigned K>
void walk(ulonglong2* out, std::uint64_t count) {
  walk_generator<<<blocks(count / run), threads>>>(polynomial<K>::from_number(1), out, count);
}

template <unsigned K>
void for_each(ulonglong2* out, std::uint64_t count, unsigned length) {
  visit_prepared<<<blocks(2 * count / length), threads>>>(
      kwise::prepared(polynomial<K>::from_number(1)), reinterpret_cast<std::uint64_t*>(out),
      length);
}

void multiply(ulonglong2* units, std::uint64_t count, unsigned products) {
  multiply_words<<<blocks(count), threads>>>(units, products);
}

template void call<2>(ulonglong2*, std::uint64_t);
template void call<4>(ulonglong2*, std::uint64_t);
template void call<8>(ulonglong2*, std::uint64_t);
template void call<16>(ulonglong2*, std::uint64_t);
template void for_each<2>(ulonglong2*, std::uint64_t, unsigned);
template void for_each<4>(ulonglong2*, std::uint64_t, unsigned);
template void for_each<7>(ulonglong2*, std::uint64_t, unsigned);
template void for_each<8>(ulonglong2*, std::uint64_t, unsigned);
template void walk<2>(ulonglong2*, std::uint64_t);
template void walk<4>(ulonglong2*, std::uint64_t);
template void walk<8>(ulonglong2*, std::uint64_t);
template void walk<16>(ulonglong2*, std::uint64_t);

}  // namespace user_kernels
