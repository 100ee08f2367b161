#include "host/sweep/engine.hpp"

namespace kwise {

parity_sum::parity_sum(std::uint64_t variables) : variable_count_(variables) {
  if (variables > max_variables)
    detail::refuse(variables, " variables are more than the limit of ", max_variables);
}

void parity_sum::reserve_magnitude(std::int64_t weight) {
  if (detail::magnitude_of(weight) >= detail::magnitude_limit - magnitude_) {
    detail::refuse("the absolute weights sum to 2^62 or more, so the objective could overflow");
  }
  magnitude_ += detail::magnitude_of(weight);
}

void parity_sum::add(std::int64_t weight, std::span<const std::uint32_t> variables) {
  for (const std::uint32_t variable : variables) {
    if (variable >= variable_count_)
      detail::refuse("there is no variable ", variable, ": the objective has ", variable_count_,
                     ", numbered from 0");
  }
  reserve_magnitude(weight);
  variables_.insert(variables_.end(), variables.begin(), variables.end());
  offsets_.push_back(variables_.size());
  weights_.push_back(weight);
}

void parity_sum::add_constant(std::int64_t constant) {
  reserve_magnitude(constant);
  constant_ += constant;
}

std::int64_t parity_sum::operator()(std::span<const std::uint8_t> assignment) const {
  return detail::value_of(*this, assignment);
}

std::int64_t detail::value_of(const parity_terms& terms, std::span<const std::uint8_t> assignment) {
  if (assignment.size() != terms.variable_count)
    refuse("the assignment has ", assignment.size(), " values, not ", terms.variable_count);
  std::int64_t value = terms.constant;
  for (std::size_t term = 0; term < terms.weights.size(); ++term) {
    unsigned odd = 0;
    for (const std::uint32_t variable : terms.of(term)) odd ^= assignment[variable];
    value += terms.weights[term] * (odd & 1);
  }
  return value;
}

}  // namespace kwise
