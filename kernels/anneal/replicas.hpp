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

/// Weighs the cuts of all 64 replicas with 8 additions for each edge. The replicas that cut an edge
/// form a word, and each of its bytes picks one of 256 sums to which the weight is added. The cut
/// of a replica is the total of those sums whose index has the replica's bit set.
class cut_tally {
public:
  void add(std::uint64_t cut_in, std::int64_t weight) {
#pragma GCC unroll 8
    for (unsigned byte = 0; byte < 8; ++byte) by_byte_[byte][cut_in >> (8 * byte) & 0xFF] += weight;
  }

  /// Consumes the sums. The upper half of a byte's sums belongs to its highest bit. Folding that
  /// half onto the lower one removes the bit, and the next bit is then the highest.
  ranking finish() {
    ranking ranks;
    for (unsigned byte = 0; byte < 8; ++byte) {
      auto& sums = by_byte_[byte];
      for (unsigned bit = 8; bit-- != 0;) {
        const unsigned half = 1U << bit;
        for (unsigned value = 0; value < half; ++value) {
          ranks.cuts[8 * byte + bit] += sums[half + value];
          sums[value] += sums[half + value];
        }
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
