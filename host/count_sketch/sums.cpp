#include "host/count_sketch/sums.hpp"

#include <cfloat>
#include <cmath>

namespace kwise::detail {
namespace {

/// Returns the magnitude for which a result of `largest_size` stands.
double magnitude(std::uint64_t size, real_format format) {
  double found = 0;
  with_format(format, [&]<class Format>(Format) {
    found = Format::widened(static_cast<typename Format::word>(size));
  });
  return found;
}

}  // namespace

std::optional<count_job> with_fixed_point(const count_sketch_backend& primitives, count_job job) {
  const std::uint64_t size = job.weights.data == nullptr ? 1 : primitives.largest_size(job.weights);
  // A counter gets each weight at most once.
  const unsigned free_bits = 63 - bit_width(job.keys.count / job.nonzeros);
  if (job.weights.kind != number_view::type::real) {
    job.format = {bit_width(size) <= free_bits ? 1U : 2U, 32, 1};
    return job;
  }
  const double largest = magnitude(size, job.weight_format());
  if (!std::isfinite(largest)) return std::nullopt;
  // Every weight is below 2^exponent. Subnormal weights count as the largest subnormal number does.
  const bool has_doubles = job.weights.bits == 64;
  const int exponent =
      std::max(std::ilogb(largest), has_doubles ? DBL_MIN_EXP - 2 : FLT_MIN_EXP - 2) + 1;
  const unsigned bits = std::min(free_bits, 50U);
  job.format = {has_doubles ? 2U : 1U, bits,
                std::ldexp(1.0, std::min(static_cast<int>(bits) - exponent, 1023))};
  return job;
}

}  // namespace kwise::detail
