#pragma once

#include <cmath>
#include <kwise/graph.hpp>

#include "kernels/exact_sum.hpp"

// Cuts, guarantees and bounds are computed from the weights as given, without rounding.
namespace kwise::detail {

struct exact_weights {
  /// Calls visit(edge, amount) for all that the edges weigh beyond their whole units.
  template <class Visit>
  static void for_each_remainder(const graph& input, const Visit& visit) {
    for (std::size_t edge = 0; edge < input.decimals_.size(); ++edge) {
      const long double rest = input.decimals_[edge] - input.units_[edge] * input.unit_;
      if (rest != 0) visit(edge, rest);
    }
    for (const auto& [edge, rest] : input.leftovers_) visit(edge, rest);
  }

  /// Returns the total weight of the edges for which `counts` holds.
  template <class Counts>
  static exact_sum sum(const graph& input, const Counts& counts) {
    if (input.has_integer_weights()) {
      std::int64_t units = 0;
      for (std::size_t edge = 0; edge < input.edges(); ++edge)
        units += counts(edge) ? input.units_[edge] : 0;
      return static_cast<long double>(units);
    }
    exact_sum total;
    total.add_each(input.edges(), [&](std::size_t edge) {
      // No predictor can guess which edges count, so this multiplies where it could branch.
      scaled_integer weight = decomposed(input.decimals_[edge]);
      weight.significand *= counts(edge) ? 1 : 0;
      return weight;
    });
    for (const auto& [edge, rest] : input.leftovers_) total += counts(edge) ? rest : 0;
    return total;
  }
};

inline exact_sum exact_total(const graph& input) {
  if (input.has_integer_weights()) return input.total_weight();
  return exact_weights::sum(input, [](std::size_t) { return true; });
}

inline exact_sum exact_cut(const graph& input, std::span<const std::uint8_t> sides) {
  return exact_weights::sum(input, [&](std::size_t edge) {
    return sides[input.ends(edge).first] != sides[input.ends(edge).second];
  });
}

/// Claims about decimal weights are rounded outwards to doubles, which every client can pass on.
inline long double lower_claim(const graph& input, const exact_sum& value) {
  return input.has_integer_weights() ? value.below() : value.below<double>();
}
inline long double upper_claim(const graph& input, const exact_sum& value) {
  return 0 - lower_claim(input, value.times(-1));
}

}  // namespace kwise::detail
