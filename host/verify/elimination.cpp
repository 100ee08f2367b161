#include <algorithm>
#include <map>

#include "host/verify/search.hpp"

namespace kwise::detail {

row_space::row_space(const linear_generator& generator, work_budget& budget)
    : generator_(generator),
      budget_(budget),
      product_cost_(generator.over.order() == 2 ? 1
                    : generator.over.binary() != nullptr
                        ? 4
                        : 2 * generator.over.degree() * generator.over.degree()) {}

bool row_space::reduce(std::size_t row, std::vector<std::uint64_t>& rest) const {
  const std::size_t columns = generator_.rows.columns;
  const auto start = generator_.rows.entries.begin() + static_cast<std::ptrdiff_t>(row * columns);
  rest.assign(start, start + static_cast<std::ptrdiff_t>(columns));
  budget_.spend(uint128{rank() + 1} * (columns + 4) * product_cost_ / 2);
  return generator_.over.visit([&](const auto& f) {
    for (std::size_t i = 0; i < rank(); ++i) {
      const std::uint64_t factor = f.negate(rest[pivots_[i]]);
      for (std::size_t j = pivots_[i]; j < columns && factor != 0; ++j) {
        rest[j] = f.add(rest[j], factor == 1 ? basis_[i * columns + j]
                                             : f.multiply(factor, basis_[i * columns + j]));
      }
    }
    const auto first =
        std::find_if(rest.begin(), rest.end(), [](std::uint64_t x) { return x != 0; });
    if (first == rest.end() || *first == 1) return first != rest.end();
    budget_.spend(2 * product_cost_ * bit_width(f.max_element()));
    std::transform(first, rest.end(), first, [&, inverse = f.inverse(*first)](std::uint64_t x) {
      return f.multiply(x, inverse);
    });
    return true;
  });
}

bool row_space::add_row(std::size_t row) {
  if (!reduce(row, scratch_)) return false;
  pivots_.push_back(
      static_cast<std::size_t>(std::find(scratch_.begin(), scratch_.end(), 1) - scratch_.begin()));
  basis_.insert(basis_.end(), scratch_.begin(), scratch_.end());
  return true;
}

bool row_space::add_position(std::uint64_t position) {
  for (std::size_t i = 0; i < generator_.block; ++i) {
    if (!add_row(position * generator_.block + i)) return false;
  }
  return true;
}

void row_space::shrink_to(std::size_t rank) {
  pivots_.resize(rank);
  basis_.resize(rank * generator_.rows.columns);
}

namespace {

/// Two single rows complete a dependent set when they are proportional outside the space, so the
/// last two places of a set cost one pass.
bool finish_with_pair(const linear_generator& generator, const row_space& space,
                      std::uint64_t first, position_set& set, work_budget& budget) {
  std::map<std::vector<std::uint64_t>, std::uint64_t> seen;
  std::vector<std::uint64_t> rest;
  for (std::uint64_t position = first; position < generator.positions(); ++position) {
    budget.spend(32);
    space.reduce(position, rest);
    const auto [earlier, is_new] = seen.try_emplace(rest, position);
    if (is_new) continue;
    set.insert(set.end(), {earlier->second, position});
    return true;
  }
  return false;
}

bool extend(const linear_generator& generator, row_space& space, std::size_t size,
            position_set& set, work_budget& budget) {
  const std::uint64_t first = set.empty() ? 0 : set.back() + 1;
  if (generator.block == 1 && set.size() + 2 == size)
    return finish_with_pair(generator, space, first, set, budget);
  for (std::uint64_t position = first; position + (size - set.size()) <= generator.positions();
       ++position) {
    set.push_back(position);
    if (!space.add_position(position) ||
        (set.size() < size && extend(generator, space, size, set, budget)))
      return true;
    set.pop_back();
    space.shrink_to(set.size() * generator.block);
  }
  return false;
}

}  // namespace

position_set dependent_by_elimination(const linear_generator& generator, std::size_t size,
                                      work_budget& budget) {
  row_space space(generator, budget);
  position_set set;
  extend(generator, space, size, set, budget);
  return set;
}

}  // namespace kwise::detail
