// What one call of a generator costs in a user's kernel, and what a walk costs to start. Each
// thread replaces a key by a value. instructions.py counts the kernels' machine code, and takes off
// that of `none`.
#include <kwise/families.hpp>

using kwise::gf2;
using kwise::polynomial;
using kwise::prepared;
using kwise::zq;

#define KERNEL(name, generator, ...)                                                          \
  extern "C" __global__ void name(std::uint64_t* keys, const __grid_constant__ generator h) { \
    const std::uint64_t key = keys[threadIdx.x];                                              \
    keys[threadIdx.x] = __VA_ARGS__;                                                          \
  }

/// Returns the XOR of the values that a walk of `Count` steps gives.
template <unsigned Count, class Generator>
__device__ std::uint64_t walked(const Generator& h, std::uint64_t first, std::uint64_t stride) {
  std::uint64_t sum = 0;
  const auto add = [&](std::uint64_t, std::uint64_t value) { sum ^= value; };
  stride == 1 ? h.for_each(first, Count, add) : h.for_each(first, Count, stride, add);
  return sum;
}

using shifting = kwise::multiply_shift<64, 64>;
using short_shifting = kwise::multiply_shift<32, 32>;
using mersenne = polynomial<zq<kwise::detail::mersenne61>, 4>;
template <unsigned K>
using large_prime = polynomial<zq<0 - std::uint64_t{59}>, K>;
using binary = prepared<polynomial<gf2<64>, 4>>;
using mixed = prepared<kwise::mixed_polynomial<4>>;

KERNEL(none, int, key + h)
KERNEL(short_multiply_shift, short_shifting, h(static_cast<std::uint32_t>(key)))
KERNEL(multiply_shift, shifting, h(key))
KERNEL(grid, kwise::grid, h(key))
KERNEL(mersenne_4, mersenne, h(key))
KERNEL(prime_4, large_prime<4>, h(key))
KERNEL(prime_5, large_prime<5>, h(key))
KERNEL(binary_4, binary, h(key))
KERNEL(mixed_4, mixed, h(key))
KERNEL(walk_start, mixed, walked<1>(h, key, 1))
KERNEL(strided_walk_start, mixed, walked<1>(h, key, 256))
