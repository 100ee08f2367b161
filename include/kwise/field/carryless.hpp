#pragma once

#include <kwise/detail/bits.hpp>

// clmad came with PTX 9.3, and needs sm_80. It is opt-in, because ptxas 13.4 is reported to lose
// the upper 32 bits of a product by a known 1. The macros change device code only.
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ >= 800 && defined(KWISE_CLMAD) && \
    !defined(KWISE_NO_CLMAD) && __CUDACC_VER_MAJOR__ * 100 + __CUDACC_VER_MINOR__ >= 1303
#define KWISE_DETAIL_CLMAD
#elif !defined(__CUDA_ARCH__) && defined(__x86_64__)
#define KWISE_DETAIL_PCLMUL
#elif !defined(__CUDA_ARCH__) && defined(__aarch64__) && defined(__linux__)
#define KWISE_DETAIL_PMULL
#include <sys/auxv.h>
#endif

namespace kwise::detail {

/// A polynomial over GF(2) of degree below 128.
struct wide {
  std::uint64_t low;
  std::uint64_t high;
};

// With only every fourth bit kept, a column of an integer product sums at most 8 ones, so no carry
// reaches the next kept bit and the column's lowest bit is the carry-less sum.
KWISE_HOST_DEVICE constexpr std::uint64_t masked_product(std::uint32_t a, std::uint32_t b) {
  constexpr std::uint32_t comb = 0x11111111U;
  constexpr std::uint64_t wide_comb = 0x1111111111111111U;
  const std::uint64_t a0 = a & comb, a1 = a & (comb << 1), a2 = a & (comb << 2),
                      a3 = a & (comb << 3);
  const std::uint64_t b0 = b & comb, b1 = b & (comb << 1), b2 = b & (comb << 2),
                      b3 = b & (comb << 3);
  return (((a0 * b0) ^ (a1 * b3) ^ (a2 * b2) ^ (a3 * b1)) & wide_comb) |
         (((a0 * b1) ^ (a1 * b0) ^ (a2 * b3) ^ (a3 * b2)) & (wide_comb << 1)) |
         (((a0 * b2) ^ (a1 * b1) ^ (a2 * b0) ^ (a3 * b3)) & (wide_comb << 2)) |
         (((a0 * b3) ^ (a1 * b2) ^ (a2 * b1) ^ (a3 * b0)) & (wide_comb << 3));
}

/// Karatsuba's method: three half-width products.
KWISE_HOST_DEVICE constexpr wide software_product(std::uint64_t a, std::uint64_t b) {
  const auto a0 = static_cast<std::uint32_t>(a), a1 = static_cast<std::uint32_t>(a >> 32);
  const auto b0 = static_cast<std::uint32_t>(b), b1 = static_cast<std::uint32_t>(b >> 32);
  const std::uint64_t low = masked_product(a0, b0);
  const std::uint64_t high = masked_product(a1, b1);
  const std::uint64_t middle = masked_product(a0 ^ a1, b0 ^ b1) ^ low ^ high;
  return {low ^ (middle << 32), high ^ (middle >> 32)};
}

#ifdef KWISE_DETAIL_PMULL
inline const bool has_pmull = (getauxval(AT_HWCAP) & HWCAP_PMULL) != 0;
#endif

/// The host asks its CPU, so that a program built without -march gets the instruction too.
KWISE_HOST_DEVICE bool has_carryless_instruction() {
#if defined(KWISE_DETAIL_CLMAD) || (defined(KWISE_DETAIL_PCLMUL) && defined(__PCLMUL__))
  return true;
#elif defined(KWISE_DETAIL_PCLMUL)
  return __builtin_expect(__builtin_cpu_supports("pclmul") != 0, 1) != 0;
#elif defined(KWISE_DETAIL_PMULL)
  return has_pmull;
#else
  return false;
#endif
}

#if defined(KWISE_DETAIL_PCLMUL) || defined(KWISE_DETAIL_PMULL)
[[gnu::noinline, gnu::const]] inline wide rare_software_product(std::uint64_t a, std::uint64_t b) {
  return software_product(a, b);
}
#endif

KWISE_HOST_DEVICE wide carryless_product(std::uint64_t a, std::uint64_t b) {
#if defined(KWISE_DETAIL_CLMAD)
  wide product;
  asm("clmad.lo.u64 %0, %1, %2, 0;" : "=l"(product.low) : "l"(a), "l"(b));
  asm("clmad.hi.u64 %0, %1, %2, 0;" : "=l"(product.high) : "l"(a), "l"(b));
  return product;
#elif defined(KWISE_DETAIL_PCLMUL) || defined(KWISE_DETAIL_PMULL)
  if (!has_carryless_instruction()) return rare_software_product(a, b);
  // Assembly, because intrinsics need a compiler flag; volatile, so that it stays behind the test.
  using pair = std::uint64_t __attribute__((vector_size(16)));
  pair product = {a, 0};
  const pair factor = {b, 0};
#if defined(KWISE_DETAIL_PMULL)
  asm volatile(".arch_extension crypto\npmull %0.1q, %0.1d, %1.1d" : "+w"(product) : "w"(factor));
#elif defined(__AVX__)
  asm volatile("vpclmulqdq {$0, %1, %0, %0|%0, %0, %1, 0}" : "+x"(product) : "x"(factor));
#else
  asm volatile("pclmulqdq {$0, %1, %0|%0, %1, 0}" : "+x"(product) : "x"(factor));
#endif
  return {product[0], product[1]};
#else
  return software_product(a, b);
#endif
}

KWISE_HOST_DEVICE std::uint64_t carryless_product32(std::uint32_t a, std::uint32_t b) {
#if defined(KWISE_DETAIL_CLMAD) || defined(KWISE_DETAIL_PCLMUL) || defined(KWISE_DETAIL_PMULL)
  return carryless_product(a, b).low;
#else
  return masked_product(a, b);
#endif
}

/// Squaring has no cross terms over GF(2): bit j moves to bit 2j.
KWISE_HOST_DEVICE constexpr std::uint64_t spread_bits(std::uint32_t half) {
  std::uint64_t x = half;
  x = (x | (x << 16)) & 0x0000FFFF0000FFFFU;
  x = (x | (x << 8)) & 0x00FF00FF00FF00FFU;
  x = (x | (x << 4)) & 0x0F0F0F0F0F0F0F0FU;
  x = (x | (x << 2)) & 0x3333333333333333U;
  return (x | (x << 1)) & 0x5555555555555555U;
}

/// Bits `shift` to `shift + 63`, for a shift from 0 to 64.
KWISE_HOST_DEVICE constexpr std::uint64_t shift_right(wide x, unsigned shift) {
  if (shift == 0) return x.low;
  return shift == 64 ? x.high : (x.low >> shift) | (x.high << (64 - shift));
}

}  // namespace kwise::detail
