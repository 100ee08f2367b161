#pragma once

#include <kwise/qubo.hpp>

namespace kwise::qubo {

/// Collects the terms of a problem, for `problem::from_terms` and for the readers of files.
class problem_builder {
public:
  /// A term with the same variable twice is linear.
  void add(std::uint32_t first, std::uint32_t second, long double coefficient, bool is_decimal);
  std::uint64_t terms() const { return problem_.terms(); }
  /// Returns the variables of a term that occurs more than once, if there is such a term.
  std::optional<std::pair<std::uint32_t, std::uint32_t>> repeated_pair() const;
  /// Numbers the variables that occur from 0, in their order. Returns their old numbers.
  std::vector<std::uint32_t> close_gaps();

  /// Throws input_error if the problem is too large. The builder must not be used afterwards.
  problem build(std::uint64_t variables, domain values, detail::vertex_labels labels = {},
                std::string format = {}, std::vector<std::string> notes = {});

private:
  problem problem_;
};

}  // namespace kwise::qubo
