#include "host/count_sketch/sums.hpp"

#include <cmath>

namespace kwise::detail {
namespace {

fixed_point format_for(number_view weights, std::uint64_t largest_size, std::uint64_t count) {
  const unsigned free_bits = 63 - bit_width(count);
  if (weights.kind != number_view::type::real)
    return {bit_width(largest_size) <= free_bits ? 1U : 2U, 32, 1};
  // Every weight is below 2^exponent.
  const int exponent = weights.bits == 32 ? static_cast<int>(largest_size >> 23) - 126
                                          : static_cast<int>(largest_size >> 52) - 1022;
  const unsigned bits = std::min(free_bits, 50U);
  return {weights.bits / 32, bits,
          std::ldexp(1.0, std::min(static_cast<int>(bits) - exponent, 1023))};
}

}  // namespace

std::optional<count_job> plan_count(const count_sketch_backend& primitives,
                                    std::span<const std::uint64_t> seeds, std::uint64_t width,
                                    const key_source& keys, number_view weights) {
  const std::uint64_t largest = weights.data == nullptr ? 1 : primitives.largest_size(weights);
  const bool has_top_exponent = weights.bits == 32 ? largest >> 23 == 0xFF : largest >> 52 == 0x7FF;
  if (weights.kind == number_view::type::real && has_top_exponent) return std::nullopt;
  const fixed_point format = format_for(weights, largest, keys.count);
  return count_job{seeds, static_cast<std::uint32_t>(width), keys, weights, format, nullptr};
}

}  // namespace kwise::detail
