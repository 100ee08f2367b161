#pragma once

#include <cstring>
#include <kwise/noise.hpp>

// These functions apply noise to one element. The CPU's vector loops and the GPU share them, so
// they avoid branches.
namespace kwise::detail {

/// One 64-bit value of the generator gives 64 signs, or four 16-bit parts for stochastic rounding.
inline constexpr unsigned signs_per_value = 64;
inline constexpr unsigned roundings_per_value = 4;

/// This holds the arguments of `add_signs`. The array has at least one element.
struct signs_job {
  const generator_ref& h;
  std::uint64_t first;
  double scale;
  mutable_reals x;
};

/// This holds the arguments of `round_stochastic`. There is at least one element.
struct rounding_job {
  const generator_ref& h;
  range elements;
  const float* floats;
  std::uint16_t* rounded;
};

/// Returns the positions whose values supply the noise for a range of elements, which is not empty.
inline range positions_of(range elements, unsigned elements_per_value) {
  const std::uint64_t first = elements.first / elements_per_value;
  return {first, (elements.first + elements.count - 1) / elements_per_value - first + 1};
}

inline unsigned bits_of(real_format format) {
  return format == real_format::float64 ? 64 : format == real_format::float32 ? 32 : 16;
}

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

// In each format below, `plus(bits, term)` adds a term to the element with these bits, and returns
// the bits of the sum. A NaN keeps its bits and becomes quiet. That is done by hand, because a
// GPU's addition would turn every NaN into the same one.

template <class Word, class Real>
struct native_format {
  using word = Word;
  using real = Real;

  KWISE_HOST_DEVICE static word plus(word bits, real term) {
    const auto x = same_bits<real>(bits);
    const auto sum = same_bits<word>(x + term);
    // NOLINTNEXTLINE(misc-redundant-expression): only a NaN differs from itself.
    return x != x ? bits | word{1} << (sizeof(word) == 8 ? double_quiet_bit : float_quiet_bit)
                  : sum;
  }
};

struct bfloat16_format {
  using word = std::uint16_t;
  using real = float;

  KWISE_HOST_DEVICE static word plus(word bits, float term) {
    const auto x = same_bits<float>(std::uint32_t{bits} << 16);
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

  KWISE_HOST_DEVICE static word plus(word bits, float term) {
#ifdef __CUDA_ARCH__
    float x = 0;
    word sum = 0;
    asm("cvt.f32.f16 %0, %1;" : "=f"(x) : "h"(bits));
    asm("cvt.rn.f16.f32 %0, %1;" : "=h"(sum) : "f"(x + term));
    return x != x ? static_cast<word>(bits | half_quiet_mask) : sum;
#else
    constexpr std::uint32_t infinity = 0x7C00;
    constexpr std::uint32_t least_normal = 0x400;
    constexpr std::uint32_t least_normal_as_float = 0x38800000;
    constexpr std::uint32_t one_half_as_float = 0x3F000000;
    // A float's exponent has the bias 127 and a half's has 15. A float has 13 more fraction bits.
    constexpr std::uint32_t bias_gap = 112U << 23;

    // The element is widened to a float. A subnormal half is its fraction times 2^-24.
    const std::uint32_t magnitude = bits & 0x7FFFU;
    const auto subnormal =
        same_bits<std::uint32_t>(static_cast<float>(static_cast<int>(magnitude)) * 0x1p-24F);
    const std::uint32_t sign = (bits & 0x8000U) << 16;
    const std::uint32_t as_float =
        (magnitude < least_normal ? subnormal : (magnitude << 13) + bias_gap) | sign;
    const auto sum = same_bits<std::uint32_t>(same_bits<float>(as_float) + term);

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
  if (format == real_format::float32) return work(native_format<std::uint32_t, float>());
  if (format == real_format::bfloat16) return work(bfloat16_format());
  if (format == real_format::half) return work(half_format());
  work(native_format<std::uint64_t, double>());
}

/// Rounds a float stochastically by adding 16 bits of noise. The upper half of the result is the
/// bfloat16.
KWISE_HOST_DEVICE std::uint32_t with_noise(float x, std::uint32_t noise) {
  const auto bits = same_bits<std::uint32_t>(x);
  return x != x ? bits | 1U << float_quiet_bit : bits + noise;
}

}  // namespace kwise::detail
