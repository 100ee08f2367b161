#pragma once

#include "kernels/generate/real_formats.hpp"

// The jobs that apply the noise of one generator.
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

}  // namespace kwise::detail
