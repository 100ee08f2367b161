#pragma once

#include <cstring>
#include <kwise/noise.hpp>

// These functions read and add to one element of any `real_format`. The CPU's vector loops and the
// GPU share them, so they avoid branches.
namespace kwise::detail {

/// Reinterprets the bits of a value as another type, as `std::bit_cast` does on the host.
template <class To, class From>
KWISE_HOST_DEVICE To same_bits(From from) {
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

// A NaN is quiet if the highest bit of its fraction is set.
inline constexpr unsigned double_quiet_bit = 51;
inline constexpr unsigned float_quiet_bit = 22;
inline constexpr std::uint32_t bfloat16_quiet_mask = 0x40;
inline constexpr std::uint32_t half_quiet_mask = 0x200;

/// Rounds a float stochastically by adding 16 bits of noise. The upper half of the result is the
/// bfloat16.
KWISE_HOST_DEVICE std::uint32_t with_noise(float x, std::uint32_t noise) {
  const auto bits = same_bits<std::uint32_t>(x);
  return x != x ? bits | 1U << float_quiet_bit : bits + noise;
}

// In each format below, `widened(bits)` is the element with these bits, in the type that sums are
// made in. `plus(bits, term)` adds a term to the element with these bits, and returns
// the bits of the sum. A NaN keeps its bits and becomes quiet. That is done by hand, because a
// GPU's addition would turn every NaN into the same one.

template <class Word, class Real>
struct native_format {
  using word = Word;
  using real = Real;

  KWISE_HOST_DEVICE static real widened(word bits) { return same_bits<real>(bits); }

  KWISE_HOST_DEVICE static word plus(word bits, real term) {
    const real x = widened(bits);
    const auto sum = same_bits<word>(x + term);
    // NOLINTNEXTLINE(misc-redundant-expression): only a NaN differs from itself.
    return x != x ? bits | word{1} << (sizeof(word) == 8 ? double_quiet_bit : float_quiet_bit)
                  : sum;
  }
};

using double_format = native_format<std::uint64_t, double>;
using float_format = native_format<std::uint32_t, float>;

struct bfloat16_format {
  using word = std::uint16_t;
  using real = float;

  KWISE_HOST_DEVICE static float widened(word bits) {
    return same_bits<float>(std::uint32_t{bits} << 16);
  }

  /// Rounds the sum stochastically by 16 bits of noise, where `plus` rounds it to nearest.
  KWISE_HOST_DEVICE static word plus_stochastic(word bits, float term, std::uint32_t noise) {
    const float x = widened(bits);
    const auto sum = same_bits<std::uint32_t>(x + term);
    return static_cast<word>(x != x ? bits | bfloat16_quiet_mask : (sum + noise) >> 16);
  }

  KWISE_HOST_DEVICE static word plus(word bits, float term) {
    const float x = widened(bits);
    const auto sum = same_bits<std::uint32_t>(x + term);
    // A bfloat16 is the upper half of a float. Adding 0x7FFF and the lowest bit of that half rounds
    // to nearest, with ties to even.
    return static_cast<word>(x != x ? bits | bfloat16_quiet_mask
                                    : (sum + 0x7FFF + (sum >> 16 & 1)) >> 16);
  }
};

struct half_format {
  using word = std::uint16_t;
  using real = float;

  static constexpr std::uint32_t infinity = 0x7C00;
  // A float's exponent has the bias 127 and a half's has 15. A float has 13 more fraction bits.
  static constexpr std::uint32_t bias_gap = 112U << 23;

  KWISE_HOST_DEVICE static float widened(word bits) {
#ifdef __CUDA_ARCH__
    float x = 0;
    asm("cvt.f32.f16 %0, %1;" : "=f"(x) : "h"(bits));
    return x;
#else
    constexpr std::uint32_t least_normal = 0x400;
    // A subnormal half is its fraction times 2^-24.
    const std::uint32_t magnitude = bits & 0x7FFFU;
    const auto subnormal =
        same_bits<std::uint32_t>(static_cast<float>(static_cast<int>(magnitude)) * 0x1p-24F);
    // A second gap takes the top exponent of a half to that of a float.
    const std::uint32_t normal =
        (magnitude << 13) + (magnitude < infinity ? bias_gap : 2 * bias_gap);
    const std::uint32_t sign = (bits & 0x8000U) << 16;
    return same_bits<float>((magnitude < least_normal ? subnormal : normal) | sign);
#endif
  }

  KWISE_HOST_DEVICE static word plus(word bits, float term) {
    const float x = widened(bits);
#ifdef __CUDA_ARCH__
    word sum = 0;
    asm("cvt.rn.f16.f32 %0, %1;" : "=h"(sum) : "f"(x + term));
    return x != x ? static_cast<word>(bits | half_quiet_mask) : sum;
#else
    constexpr std::uint32_t least_normal_as_float = 0x38800000;
    constexpr std::uint32_t one_half_as_float = 0x3F000000;
    const std::uint32_t magnitude = bits & 0x7FFFU;
    const auto sum = same_bits<std::uint32_t>(x + term);

    // The sum is rounded back to the nearest half, with ties to even.
    const std::uint32_t sum_magnitude = sum & 0x7FFFFFFF;
    // The last bit of a float from 0.5 to 1 is worth 2^-24, like that of a subnormal half. Adding
    // 0.5 therefore rounds a small sum to a subnormal half.
    const std::uint32_t subnormal_sum =
        same_bits<std::uint32_t>(same_bits<float>(sum_magnitude) + 0.5F) - one_half_as_float;
    const std::uint32_t normal_sum =
        (sum_magnitude - bias_gap + 0xFFF + (sum_magnitude >> 13 & 1)) >> 13;
    const std::uint32_t half_magnitude = sum_magnitude < least_normal_as_float ? subnormal_sum
                                         : normal_sum < infinity               ? normal_sum
                                                                               : infinity;
    return static_cast<word>(magnitude < infinity
                                 ? half_magnitude | (sum >> 16 & 0x8000)
                                 : bits | (magnitude > infinity ? half_quiet_mask : 0));
#endif
  }
};

/// Calls `work` with an object of the format type above that `format` names.
KWISE_FOLLOWS_ARGUMENTS
template <class Work>
KWISE_HOST_DEVICE void with_format(real_format format, const Work& work) {
  if (format == real_format::float32) return work(float_format());
  if (format == real_format::bfloat16) return work(bfloat16_format());
  if (format == real_format::half) return work(half_format());
  work(double_format());
}

/// Returns element i of an array. On the host, the array need not be aligned.
template <class Format>
KWISE_HOST_DEVICE typename Format::real real_at(const void* array, std::uint64_t i) {
  using word = typename Format::word;
#ifdef __CUDA_ARCH__
  return Format::widened(static_cast<const word*>(array)[i]);
#else
  word bits = 0;
  std::memcpy(&bits, static_cast<const char*>(array) + i * sizeof bits, sizeof bits);
  return Format::widened(bits);
#endif
}

/// Returns element i of an array whose format is known only at run time, and is summed in `Real`.
/// On a GPU this branch costs little, and saves compiling a kernel for each format.
template <class Real>
KWISE_HOST_DEVICE Real real_at(const void* array, std::uint64_t i, real_format format) {
  if constexpr (std::is_same_v<Real, double>) {
    return real_at<double_format>(array, i);
  } else {
    if (format == real_format::float32) return real_at<float_format>(array, i);
    if (format == real_format::half) return real_at<half_format>(array, i);
    return real_at<bfloat16_format>(array, i);
  }
}

}  // namespace kwise::detail
