#pragma once

#include <algorithm>
#include <span>

#include "kernels/generate/noise.hpp"

// The sum over seeds, which adds the sum of scale * sign to each element. The scales are rounded to
// integer *weights*, so the sum does not depend on the order in which a back end adds them.
namespace kwise::detail {

/// This holds the arguments of `add_signs` for several seeds. There is at least one element.
struct sign_sum_job {
  const family& of;
  const std::uint64_t* seeds;
  std::span<const double> scales;  ///< Only the reference reads these.
  /// Each weight is a scale over `weight_scale`, in two's complement. No signed sum of the weights
  /// overflows 32 bits, or 64 bits for an array of doubles.
  std::span<const std::uint64_t> weights;
  double weight_scale;  ///< This is a power of two, by which every such sum is multiplied exactly.
  range elements;
  real_format format;
  const void* from;
  void* to;                       ///< This is `from`, or does not overlap it.
  const generator_ref* rounding;  ///< If this is not null, the format is bfloat16.

  /// The part of this job whose signs come from these positions.
  sign_sum_job at_positions(range positions) const {
    const std::uint64_t first = std::max(elements.first, positions.first * signs_per_value);
    const std::uint64_t last = std::min(elements.first + (elements.count - 1),
                                        (positions.first + positions.count) * signs_per_value - 1);
    const std::uint64_t skipped = bytes_for(first - elements.first, bits_of(format));
    sign_sum_job part = *this;
    part.elements = {first, last - first + 1};
    part.from = static_cast<const char*>(from) + skipped;
    part.to = static_cast<char*>(to) + skipped;
    return part;
  }
};

/// Sums of weights are kept in an unsigned type, in which they may wrap around on the way.
template <class Format>
using weight_sum =
    std::conditional_t<std::is_same_v<typename Format::real, double>, std::uint64_t, std::uint32_t>;

/// Returns the number that a sum of weights stands for.
template <class Real, class Sum>
KWISE_HOST_DEVICE Real term_of(Sum sum, Real weight_scale) {
  return static_cast<Real>(static_cast<std::make_signed_t<Sum>>(sum)) * weight_scale;
}

}  // namespace kwise::detail
