#pragma once

#include <array>
#include <numeric>

#include "kernels/anneal/backend.hpp"

namespace kwise::detail {

/// The cut of each replica, and the replicas from best to worst.
struct ranking {
  std::array<std::int64_t, replicas> cuts{};
  std::array<unsigned, replicas> order{};
};

/// Adds each edge's weight under the eight bytes of the replicas that cut it, and only at the end
/// to each replica.
class cut_tally {
public:
  void add(std::uint64_t cut_in, std::int64_t weight) {
#pragma GCC unroll 8
    for (unsigned byte = 0; byte < 8; ++byte) by_byte_[byte][cut_in >> (8 * byte) & 0xFF] += weight;
  }

  ranking finish() {
    ranking ranks;
    for (unsigned replica = 0; replica < replicas; ++replica) {
      auto& sums = by_byte_[replica / 8];
      const unsigned half = 128U >> replica % 8;
      for (unsigned value = 0; value < half; ++value) {
        ranks.cuts[replica ^ 7] += sums[half + value];
        sums[value] += sums[half + value];
      }
    }
    std::iota(ranks.order.begin(), ranks.order.end(), 0U);
    std::ranges::stable_sort(ranks.order,
                             [&](unsigned a, unsigned b) { return ranks.cuts[a] > ranks.cuts[b]; });
    return ranks;
  }

private:
  std::array<std::array<std::int64_t, 256>, 8> by_byte_{};
};

}  // namespace kwise::detail
