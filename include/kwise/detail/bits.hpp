#pragma once

#include <kwise/detail/uint128.hpp>

namespace kwise::detail {

/// Returns a word in which the lowest `bits` bits are set. A count above 64 sets them all.
KWISE_HOST_DEVICE constexpr std::uint64_t low_mask(unsigned bits) {
  return bits >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << bits) - 1;
}

/// Returns the number of bits that x needs, as `std::bit_width` does in C++20.
KWISE_HOST_DEVICE constexpr unsigned bit_width(std::uint64_t x) {
#ifndef __CUDA_ARCH__
  return x == 0 ? 0 : 64 - static_cast<unsigned>(__builtin_clzll(x));
#else
  if (!__builtin_is_constant_evaluated())
    return 64 - static_cast<unsigned>(__clzll(static_cast<long long>(x)));
  unsigned width = 0;
  for (unsigned step = 32; step != 0; step /= 2) {
    if ((x >> step) != 0) {
      x >>= step;
      width += step;
    }
  }
  return width + static_cast<unsigned>(x);
#endif
}

/// Returns the XOR of all bits of x.
KWISE_HOST_DEVICE std::uint64_t parity(std::uint64_t x) {
#ifdef __CUDA_ARCH__
  return static_cast<std::uint64_t>(__popcll(x) & 1);
#else
  return static_cast<std::uint64_t>(__builtin_parityll(x));
#endif
}

/// Returns the index of the lowest set bit of x, which must not be 0.
KWISE_HOST_DEVICE constexpr unsigned lowest_bit(std::uint64_t x) {
#ifdef __CUDA_ARCH__
  if (__builtin_is_constant_evaluated()) return bit_width(x & (0 - x)) - 1;
  return static_cast<unsigned>(__ffsll(static_cast<long long>(x)) - 1);
#else
  return static_cast<unsigned>(__builtin_ctzll(x));
#endif
}

KWISE_HOST_DEVICE constexpr std::uint64_t low_word(uint128 x) {
  return static_cast<std::uint64_t>(x);
}
KWISE_HOST_DEVICE constexpr std::uint64_t high_word(uint128 x) {
  return static_cast<std::uint64_t>(x >> 64);
}

/// Returns count / step, rounded up.
KWISE_HOST_DEVICE constexpr std::uint64_t divide_up(std::uint64_t count, std::uint64_t step) {
  return count / step + (count % step != 0 ? 1 : 0);
}

/// Returns the number of bytes that hold `count` values of 1, 8, 16, 32 or 64 bits.
KWISE_HOST_DEVICE constexpr std::uint64_t bytes_for(std::uint64_t count, unsigned bits) {
  return bits == 1 ? divide_up(count, 8) : count * (bits / 8);
}

/// Returns base^exponent if that is at most 2^64, and otherwise some number above 2^64.
KWISE_HOST_DEVICE constexpr uint128 saturating_power(uint128 base, std::uint64_t exponent) {
  constexpr uint128 limit = uint128{1} << 64;
  uint128 result = 1;
  for (std::uint64_t i = 0; i < exponent && base > 1; ++i) {
    if (result >= limit || base > limit) return limit + 1;
    result = result * base;
  }
  return result;
}

/// Returns count - 1, the last of `count` positions, capped at the largest 64-bit word.
KWISE_HOST_DEVICE constexpr std::uint64_t last_of(uint128 count) {
  return high_word(count) != 0 ? ~std::uint64_t{0} : low_word(count) - 1;
}

}  // namespace kwise::detail
