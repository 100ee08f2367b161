#include <cmath>
#include <numeric>

#include "host/verify/search.hpp"

namespace kwise::detail {
namespace {

long double subsets(std::size_t count, std::size_t size) {
  long double result = 1;
  for (std::size_t i = 0; i < size; ++i)
    result = result * static_cast<long double>(count - i) / static_cast<long double>(i + 1);
  return result;
}

/// Keeps only as many columns as the rank, which changes no dependency.
void drop_dependent_columns(linear_generator& generator, work_budget& budget) {
  row_space space(generator, budget);
  for (std::size_t row = 0; row < generator.rows.rows && space.rank() < generator.rows.columns;
       ++row)
    space.add_row(row);
  if (space.rank() == generator.rows.columns) return;
  word_matrix narrow{generator.rows.rows, space.rank(), {}};
  for (std::size_t row = 0; row < narrow.rows; ++row) {
    for (const std::size_t column : space.pivots())
      narrow.entries.push_back(generator.rows(row, column));
  }
  generator.rows = std::move(narrow);
}

position_set dependent_set(const linear_generator& generator, std::size_t size,
                           work_budget& budget) {
  if (size * generator.block > generator.rows.columns) {
    position_set first(size);
    std::iota(first.begin(), first.end(), 0);
    return first;
  }
  const auto row_cost =
      static_cast<long double>(size * generator.block * generator.block * generator.rows.columns);
  const long double eliminating =
      subsets(generator.positions(), generator.block == 1 ? size - 1 : size) * row_cost;
  const bool can_meet = size > 1 && combinations(generator, size / 2) <= max_meeting_table &&
                        generator.over.characteristic() < 1024;
  if (can_meet && 8 * combinations(generator, size - size / 2) < eliminating)
    return dependent_by_meeting(generator, size, budget);
  return dependent_by_elimination(generator, size, budget);
}

}  // namespace

long double combinations(const linear_generator& generator, std::size_t size) {
  const long double each = std::pow(static_cast<long double>(generator.over.order()),
                                    static_cast<long double>(generator.block)) -
                           1;
  return subsets(generator.positions(), size) * std::pow(each, static_cast<long double>(size));
}

verdict dual_distance(linear_generator generator, work_budget& budget) {
  verdict result{0, {}, true, "dual-distance", {}};
  try {
    drop_dependent_columns(generator, budget);
    if (generator.rows.columns == generator.rows.rows) result.independence = generator.positions();
    while (result.independence < generator.positions()) {
      result.witness = dependent_set(generator, result.independence + 1, budget);
      if (!result.witness.empty()) break;
      ++result.independence;
    }
  } catch (const out_of_budget&) {
    result.complete = false;
  }
  return result;
}

}  // namespace kwise::detail
