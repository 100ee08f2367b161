#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "host/verify/search.hpp"

namespace kwise::detail {
namespace {

bool next_subset(position_set& set, std::uint64_t positions) {
  std::size_t moved = set.size();
  while (moved != 0 && set[moved - 1] == positions - set.size() + moved - 1) --moved;
  if (moved == 0) return false;
  std::iota(set.begin() + static_cast<std::ptrdiff_t>(moved) - 1, set.end(), set[moved - 1] + 1);
  return true;
}

class marginal_meter {
public:
  marginal_meter(const word_matrix& outcomes, uint128 order, work_budget& budget)
      : by_position_(outcomes.transposed()), order_(order), budget_(budget) {}

  /// The statistical distance from uniform, which is exactly 0 for a uniform marginal.
  double distance(const position_set& set) {
    const std::size_t outcomes = by_position_.columns;
    const uint128 cells = saturating_power(order_, set.size());
    if (cells > outcomes) return sparse_distance(set);
    budget_.spend(uint128{outcomes} * (set.size() + 2) / 4 + 8);
    codes_.assign(outcomes, 0);
    for (const std::uint64_t position : set) {
      for (std::size_t i = 0; i < outcomes; ++i)
        codes_[i] = codes_[i] * low_word(order_) + by_position_(position, i);
    }
    counts_.assign(low_word(cells), 0);
    for (const std::uint64_t code : codes_) ++counts_[code];
    uint128 excess = 0;
    for (const std::uint64_t count : counts_)
      excess += std::max<uint128>(count * cells, outcomes) - outcomes;
    return static_cast<double>(excess) / static_cast<double>(cells * outcomes);
  }

private:
  /// With more cells than outcomes, the distance is the share of cells that none reaches.
  double sparse_distance(const position_set& set) {
    budget_.spend(uint128{by_position_.columns} * (set.size() + 4) *
                  bit_width(by_position_.columns));
    codes_.resize(by_position_.columns);
    std::iota(codes_.begin(), codes_.end(), 0);
    const auto before = [&](std::uint64_t a, std::uint64_t b) {
      const auto differing = std::find_if(set.begin(), set.end(), [&](std::uint64_t position) {
        return by_position_(position, a) != by_position_(position, b);
      });
      return differing != set.end() && by_position_(*differing, a) < by_position_(*differing, b);
    };
    std::sort(codes_.begin(), codes_.end(), before);
    const auto reached =
        std::unique(codes_.begin(), codes_.end(), std::not_fn(before)) - codes_.begin();
    return 1 - static_cast<double>(reached) /
                   std::pow(static_cast<double>(order_), static_cast<double>(set.size()));
  }

  word_matrix by_position_;
  uint128 order_;
  work_budget& budget_;
  std::vector<std::uint64_t> codes_;
  std::vector<std::uint64_t> counts_;
};

position_set first_subset(std::size_t size) {
  position_set set(size);
  std::iota(set.begin(), set.end(), 0);
  return set;
}

}  // namespace

verdict marginals(const word_matrix& outcomes, uint128 order, std::uint64_t claim,
                  work_budget& budget) {
  const std::size_t positions = outcomes.columns;
  marginal_meter meter(outcomes, order, budget);
  verdict result{0, {}, false, "marginals", {}};
  try {
    if (saturating_power(order, positions) <= outcomes.rows &&
        meter.distance(first_subset(positions)) == 0)
      result.independence = positions;
    while (result.independence < positions && result.witness.empty()) {
      position_set set = first_subset(result.independence + 1);
      bool uniform = true;
      while ((uniform = meter.distance(set) == 0) && next_subset(set, positions)) {
      }
      if (uniform) ++result.independence;
      if (!uniform) result.witness = set;
    }
    result.complete = true;
    if (claim == 0) return result;
    double largest = 0;
    position_set set = first_subset(std::min<std::uint64_t>(claim, positions));
    for (bool more = !result.proves(claim); more; more = next_subset(set, positions))
      largest = std::max(largest, meter.distance(set));
    result.distance = largest;
  } catch (const out_of_budget&) {
    if (claim != 0 && result.proves(claim)) result.distance = 0;
  }
  return result;
}

}  // namespace kwise::detail
