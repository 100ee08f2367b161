// Replicas as a population: bit r of a vertex's word is its side in replica r.
#include <numeric>

#include "host/maxcut/polish.hpp"

namespace kwise::detail {

// Adds each edge's weight under the eight bytes of the replicas that cut it, and only then to each
// replica.
ranking::ranking(const coloured_graph& graph, std::span<const std::uint64_t> sides) {
  std::array<std::array<std::int64_t, 256>, 8> by_byte{};
  for (std::uint32_t vertex = 0; vertex < graph.vertices(); ++vertex) {
    for (const arc& edge : graph.arcs_of(vertex)) {
      if (edge.to < vertex) continue;
      const std::uint64_t cut_in = sides[vertex] ^ sides[edge.to];
      const std::int64_t weight = graph.exact_weight(edge);
#pragma GCC unroll 8
      for (unsigned byte = 0; byte < 8; ++byte)
        by_byte[byte][cut_in >> (8 * byte) & 0xFF] += weight;
    }
  }
  for (unsigned replica = 0; replica < replicas; ++replica) {
    auto& sums = by_byte[replica / 8];
    const unsigned half = 128U >> replica % 8;
    for (unsigned value = 0; value < half; ++value) {
      cuts[replica ^ 7] += sums[half + value];
      sums[value] += sums[half + value];
    }
  }
  std::iota(order.begin(), order.end(), 0U);
  std::ranges::stable_sort(order, [&](unsigned a, unsigned b) { return cuts[a] > cuts[b]; });
}

void replace_worst(const ranking& ranks, std::span<std::uint64_t> sides) {
  constexpr unsigned count = 7;
  std::array<std::uint64_t, replicas> heirs{};
  for (unsigned rank = 0; rank < replicas; ++rank) {
    const unsigned parent = rank < replicas - count ? rank : replicas - 1 - rank;
    heirs[ranks.order[parent]] |= std::uint64_t{1} << ranks.order[rank];
  }
  std::array<std::array<std::uint64_t, 256>, 8> by_byte{};
  for (unsigned replica = 0; replica < replicas; ++replica) {
    auto& words = by_byte[replica / 8];
    const unsigned bit = 1U << replica % 8;
    for (unsigned value = 0; value < bit; ++value)
      words[bit + value] = words[value] | heirs[replica];
  }
  for (std::uint64_t& word : sides) {
    std::uint64_t next = 0;
#pragma GCC unroll 8
    for (unsigned byte = 0; byte < 8; ++byte) next |= by_byte[byte][word >> (8 * byte) & 0xFF];
    word = next;
  }
}

}  // namespace kwise::detail
