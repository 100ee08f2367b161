#pragma once

#include <cstring>
#include <kwise/noise.hpp>

// What noise does to one element, without branches, for the CPU's vectors and the GPU.
namespace kwise::detail {

inline constexpr unsigned signs_a_value = 64;
inline constexpr unsigned roundings_a_value = 4;

/// Each job has at least one element.
struct signs_job {
  const generator_ref& h;
  std::uint64_t first;
  double scale;
  mutable_reals x;
};

struct rounding_job {
  const generator_ref& h;
  range elements;
  const float* floats;
  std::uint16_t* rounded;
};

/// The positions whose values some elements take.
inline range positions_of(range elements, unsigned a_value) {
  const std::uint64_t first = elements.first / a_value;
  return {first, (elements.first + elements.count - 1) / a_value - first + 1};
}

inline unsigned bits_of(real_format format) {
  return format == real_format::float64 ? 64 : format == real_format::float32 ? 32 : 16;
}

template <class To, class From>
KWISE_HOST_DEVICE To same_bits(From from) {
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

// Each format adds a term to an element's bits. GPUs would make every NaN the same one.

template <class Word, class Real>
struct native_format {
  using word = Word;
  using real = Real;

  KWISE_HOST_DEVICE static word plus(word bits, real term) {
    const auto x = same_bits<real>(bits);
    const auto sum = same_bits<word>(x + term);
    return x != x ? bits | word{1} << (sizeof(word) == 8 ? 51 : 22) : sum;  // NOLINT: a NaN
  }
};

struct bfloat16_format {
  using word = std::uint16_t;
  using real = float;

  KWISE_HOST_DEVICE static word plus(word bits, float term) {
    const auto x = same_bits<float>(std::uint32_t{bits} << 16);
    const auto sum = same_bits<std::uint32_t>(x + term);
    return static_cast<word>(x != x ? bits | 0x40U : (sum + 0x7FFF + (sum >> 16 & 1)) >> 16);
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
    return x != x ? static_cast<word>(bits | 0x200) : sum;
#else
    constexpr std::uint32_t infinity = 0x7C00;
    constexpr std::uint32_t bias_gap = 112U << 23;
    const std::uint32_t size = bits & 0x7FFFU;
    const auto subnormal =
        same_bits<std::uint32_t>(static_cast<float>(static_cast<int>(size)) * 0x1p-24F);
    const std::uint32_t wide =
        (size < 0x400 ? subnormal : (size << 13) + bias_gap) | (bits & 0x8000U) << 16;
    const auto sum = same_bits<std::uint32_t>(same_bits<float>(wide) + term);
    const std::uint32_t large = sum & 0x7FFFFFFF;
    // The last bit of a float from 0.5 to 1 is worth as much as that of a subnormal half.
    const std::uint32_t small =
        same_bits<std::uint32_t>(same_bits<float>(large) + 0.5F) - 0x3F000000;
    const std::uint32_t normal = (large - bias_gap + 0xFFF + (large >> 13 & 1)) >> 13;
    const std::uint32_t narrow = large < 0x38800000 ? small : normal < infinity ? normal : infinity;
    return static_cast<word>(size < infinity ? narrow | (sum >> 16 & 0x8000)
                                             : bits | (size > infinity ? 0x200U : 0));
#endif
  }
};

KWISE_FOLLOWS_ARGUMENTS
template <class Work>
KWISE_HOST_DEVICE void with_format(real_format format, const Work& work) {
  if (format == real_format::float32) return work(native_format<std::uint32_t, float>());
  if (format == real_format::bfloat16) return work(bfloat16_format());
  if (format == real_format::half) return work(half_format());
  work(native_format<std::uint64_t, double>());
}

/// The result is in the upper half.
KWISE_HOST_DEVICE std::uint32_t with_noise(float x, std::uint32_t noise) {
  const auto bits = same_bits<std::uint32_t>(x);
  return x != x ? bits | 0x400000 : bits + noise;
}

}  // namespace kwise::detail
