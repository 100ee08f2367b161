#pragma once

#include <kwise/qubo.hpp>

namespace kwise::qubo {

class problem_builder {
public:
  void add(std::uint32_t first, std::uint32_t second, long double coefficient, bool is_decimal);
  std::uint64_t terms() const { return made_.terms(); }
  /// Two variables that are in more than one term together, or one that is alone in several.
  std::optional<std::pair<std::uint32_t, std::uint32_t>> repeated_pair() const;
  /// Numbers the variables that occur from 0, in their order. Returns their old numbers.
  std::vector<std::uint32_t> close_gaps();

  problem build(std::uint64_t variables, domain values, detail::vertex_labels labels = {},
                std::string format = {}, std::vector<std::string> notes = {});

private:
  problem made_;
};

}  // namespace kwise::qubo
