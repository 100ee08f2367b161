#pragma once

#include <kwise/graph.hpp>

namespace kwise::detail {

/// What the engine sees of an objective: a constant plus weighted parities.
struct parity_terms {
  parity_terms(const parity_sum& objective)
      : variable_count(objective.variable_count_),
        constant(objective.constant_),
        weights(objective.weights_),
        variables(objective.variables_.data()),
        offsets(objective.offsets_.data()) {}
  /// The cut, in the graph's units.
  parity_terms(const graph& input)
      : variable_count(input.vertices_), weights(input.units_), variables(input.ends_.data()) {}

  std::span<const std::uint32_t> of(std::size_t term) const {
    if (offsets == nullptr) return {variables + 2 * term, 2};
    return {variables + offsets[term], variables + offsets[term + 1]};
  }

  std::uint64_t variable_count;
  std::int64_t constant = 0;
  std::span<const std::int64_t> weights;
  const std::uint32_t* variables;
  const std::uint64_t* offsets = nullptr;  ///< without them, each term has two variables
};

}  // namespace kwise::detail
