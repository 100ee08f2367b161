#include <algorithm>
#include <kwise/maxsat.hpp>
#include <unordered_set>

#include "host/sweep/engine.hpp"

namespace kwise {

formula::formula(std::uint64_t variables) : variables_(variables) {
  if (variables > max_variables)
    detail::refuse(variables, " variables are more than the limit of ", max_variables);
}

void formula::add(std::span<const std::int32_t> literals, std::int64_t weight) {
  if (weight < 0) detail::refuse("the weight of a clause must not be negative");
  if (detail::magnitude_of(weight) >=
      detail::magnitude_limit - detail::magnitude_of(total_weight_)) {
    detail::refuse("the weights sum to 2^62 or more, so they could overflow");
  }
  for (const std::int32_t literal : literals) {
    if (literal == 0 || detail::magnitude_of(literal) > max_variables)
      detail::refuse("a literal names a variable from 1 to ", max_variables);
  }
  constexpr std::size_t short_clause = 16;
  std::unordered_set<std::int32_t> seen;
  for (const std::int32_t literal : literals) {
    const auto earlier = std::span(literals_).subspan(offsets_.back());
    const bool is_new = literals.size() > short_clause
                            ? seen.insert(literal).second
                            : std::find(earlier.begin(), earlier.end(), literal) == earlier.end();
    if (is_new) literals_.push_back(literal);
    variables_ = std::max(variables_, detail::magnitude_of(literal));
  }
  offsets_.push_back(literals_.size());
  weights_.push_back(weight);
  total_weight_ += weight;
}

std::int64_t formula::satisfied(std::span<const std::uint8_t> assignment) const {
  if (assignment.size() != variables_)
    detail::refuse("the assignment has ", assignment.size(), " values, not ", variables_);
  const auto holds = [&](std::int32_t literal) {
    return (assignment[detail::magnitude_of(literal) - 1] != 0) == (literal > 0);
  };
  std::int64_t sum = 0;
  for (std::size_t index = 0; index < clauses(); ++index) {
    if (std::ranges::any_of(clause(index), holds)) sum += weights_[index];
  }
  return sum;
}

}  // namespace kwise
