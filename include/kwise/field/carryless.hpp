#pragma once

#include <kwise/detail/bits.hpp>

// A carry-less product multiplies two polynomials over GF(2), where bit j of a word is the
// coefficient of x^j. It is a long multiplication with XOR in place of addition. The instructions
// for it are PCLMULQDQ on x86, PMULL on Arm and `clmad` on NVIDIA's GPUs.
//
// `clmad` needs PTX 9.3 and sm_80. It is used only if KWISE_CLMAD is defined, because ptxas 13.4 is
// reported to lose the upper 32 bits of a product by a known 1. KWISE_CLMAD and KWISE_NO_CLMAD
// change device code only.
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

/// A `wide` holds a polynomial over GF(2) of degree below 128, such as an unreduced product.
struct wide {
  std::uint64_t low;
  std::uint64_t high;
};

/// Computes a carry-less product of 32-bit words by integer multiplications.
///
/// Bit j of the carry-less product is the parity of column j of the long multiplication. If each
/// factor keeps only every fourth bit, a column sums at most 8 ones. That sum fits the four bits up
/// to the next column in use, so no carry disturbs that column. Each factor has four such parts,
/// which makes 16 integer products.
KWISE_HOST_DEVICE constexpr std::uint64_t software_product32(std::uint32_t a, std::uint32_t b) {
  constexpr std::uint32_t every_fourth = 0x11111111U;
  constexpr std::uint64_t wide_every_fourth = 0x1111111111111111U;
  const std::uint64_t a0 = a & every_fourth, a1 = a & (every_fourth << 1),
                      a2 = a & (every_fourth << 2), a3 = a & (every_fourth << 3);
  const std::uint64_t b0 = b & every_fourth, b1 = b & (every_fourth << 1),
                      b2 = b & (every_fourth << 2), b3 = b & (every_fourth << 3);
  return (((a0 * b0) ^ (a1 * b3) ^ (a2 * b2) ^ (a3 * b1)) & wide_every_fourth) |
         (((a0 * b1) ^ (a1 * b0) ^ (a2 * b3) ^ (a3 * b2)) & (wide_every_fourth << 1)) |
         (((a0 * b2) ^ (a1 * b1) ^ (a2 * b0) ^ (a3 * b3)) & (wide_every_fourth << 2)) |
         (((a0 * b3) ^ (a1 * b2) ^ (a2 * b1) ^ (a3 * b0)) & (wide_every_fourth << 3));
}

/// Computes a carry-less product of 64-bit words from three of 32-bit words, by Karatsuba's
/// identity: a0 b1 + a1 b0 = (a0 + a1)(b0 + b1) + a0 b0 + a1 b1, where + is XOR.
KWISE_HOST_DEVICE constexpr wide software_product(std::uint64_t a, std::uint64_t b) {
  const auto a0 = static_cast<std::uint32_t>(a), a1 = static_cast<std::uint32_t>(a >> 32);
  const auto b0 = static_cast<std::uint32_t>(b), b1 = static_cast<std::uint32_t>(b >> 32);
  const std::uint64_t low = software_product32(a0, b0);
  const std::uint64_t high = software_product32(a1, b1);
  const std::uint64_t middle = software_product32(a0 ^ a1, b0 ^ b1) ^ low ^ high;
  return {low ^ (middle << 32), high ^ (middle >> 32)};
}

#ifdef KWISE_DETAIL_PMULL
inline const bool has_pmull = (getauxval(AT_HWCAP) & HWCAP_PMULL) != 0;
#endif

/// Returns whether `carryless_product` uses a hardware instruction. Host code asks its CPU at run
/// time, so that a program built without -march gets the instruction too.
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
/// Few CPUs need this fallback, so it is kept out of the callers' loops.
[[gnu::noinline, gnu::const]] inline wide out_of_line_software_product(std::uint64_t a,
                                                                       std::uint64_t b) {
  return software_product(a, b);
}
#endif

/// Returns the full carry-less product of a and b, by the hardware's instruction if there is one.
KWISE_HOST_DEVICE wide carryless_product(std::uint64_t a, std::uint64_t b) {
#if defined(KWISE_DETAIL_CLMAD)
  wide product;
  asm("clmad.lo.u64 %0, %1, %2, 0;" : "=l"(product.low) : "l"(a), "l"(b));
  asm("clmad.hi.u64 %0, %1, %2, 0;" : "=l"(product.high) : "l"(a), "l"(b));
  return product;
#elif defined(KWISE_DETAIL_PCLMUL) || defined(KWISE_DETAIL_PMULL)
  if (!has_carryless_instruction()) return out_of_line_software_product(a, b);
  // This is assembly because the intrinsics need a compiler flag. It is volatile so that the
  // compiler cannot move it ahead of the test above.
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

/// Returns the carry-less product of two 32-bit words, which fits one 64-bit word.
KWISE_HOST_DEVICE std::uint64_t carryless_product32(std::uint32_t a, std::uint32_t b) {
#if defined(KWISE_DETAIL_CLMAD) || defined(KWISE_DETAIL_PCLMUL) || defined(KWISE_DETAIL_PMULL)
  return carryless_product(a, b).low;
#else
  return software_product32(a, b);
#endif
}

/// Returns the carry-less square of a 32-bit word. Over GF(2), (a + b)^2 = a^2 + b^2, so squaring
/// just moves bit j to bit 2j.
KWISE_HOST_DEVICE constexpr std::uint64_t spread_bits(std::uint32_t half) {
  std::uint64_t x = half;
  x = (x | (x << 16)) & 0x0000FFFF0000FFFFU;
  x = (x | (x << 8)) & 0x00FF00FF00FF00FFU;
  x = (x | (x << 4)) & 0x0F0F0F0F0F0F0F0FU;
  x = (x | (x << 2)) & 0x3333333333333333U;
  return (x | (x << 1)) & 0x5555555555555555U;
}

/// Returns bits `shift` to `shift + 63` of x. The shift must be from 0 to 64.
KWISE_HOST_DEVICE constexpr std::uint64_t shift_right(wide x, unsigned shift) {
  if (shift == 0) return x.low;
  return shift == 64 ? x.high : (x.low >> shift) | (x.high << (64 - shift));
}

}  // namespace kwise::detail
