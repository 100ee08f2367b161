#include <algorithm>
#include <kwise/sketch.hpp>
#include <set>

namespace kwise {

std::vector<minimum_share> minimum_distribution(const field& over,
                                                std::span<const std::uint64_t> keys) {
  const std::uint64_t order =
      detail::checked_range("the order of the field", over.order(), 2, 4096);
  const std::set<std::uint64_t> distinct(keys.begin(), keys.end());
  if (distinct.empty() || *distinct.rbegin() >= order)
    detail::refuse("the keys must be one or more elements of the field, from 0 to ", order - 1);

  std::vector<minimum_share> rows(order);
  std::vector<std::uint8_t> is_product(order);
  for (std::uint64_t a = 0; a < order; ++a) {
    std::fill(is_product.begin(), is_product.end(), 0);
    for (const std::uint64_t key : distinct) is_product[over.multiply(a, key)] = 1;
    for (std::uint64_t b = 0; b < order; ++b) {
      std::uint64_t minimum = 0;
      while (is_product[over.subtract(minimum, b)] == 0) ++minimum;
      ++rows[minimum].seeds;
    }
  }
  const auto q = static_cast<double>(order);
  std::uint64_t seeds = 0;
  for (std::uint64_t m = 0; m < order; ++m) {
    const double chance = static_cast<double>(m + 1) / q;
    const double mean = static_cast<double>(distinct.size()) * chance;
    seeds += rows[m].seeds;
    rows[m] = {rows[m].seeds, m == 0 ? q : q / static_cast<double>(m) - 1,
               static_cast<double>(seeds) / (q * q), std::min(mean, 1.0),
               std::max(1 - (1 - chance) / mean, 0.0)};
  }
  return rows;
}

}  // namespace kwise
