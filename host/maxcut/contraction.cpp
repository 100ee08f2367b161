#include "host/maxcut/contraction.hpp"

#include <bit>

namespace kwise::detail {
namespace {

/// A child with more edges would cost more memory than the rest of the search.
constexpr std::size_t most_child_edges = 1U << 22;
/// An edge is slight below a sixteenth of the heaviest, which it then hardly affects.
constexpr std::uint64_t slight_ratio = 16;

/// Returns, for each edge, how many candidates from the first on agree about it.
std::vector<std::uint8_t> count_agreement(edge_view whole,
                                          std::span<const scored_cut* const> candidates) {
  // Bit i of a vertex's word is its side in candidate i.
  std::vector<std::uint16_t> words(whole.vertices);
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    const std::uint8_t* const sides = candidates[i]->sides.data();
    for (std::size_t vertex = 0; vertex < words.size(); ++vertex)
      words[vertex] = static_cast<std::uint16_t>(words[vertex] | sides[vertex] << i);
  }
  std::vector<std::uint8_t> agreeing(whole.size());
  for (std::size_t edge = 0; edge < whole.size(); ++edge) {
    const unsigned cut_in = words[whole.low(edge)] ^ words[whole.high(edge)];
    const unsigned unlike_first = cut_in ^ (0 - (cut_in & 1));
    agreeing[edge] =
        static_cast<std::uint8_t>(std::countr_zero(unlike_first | 1U << candidates.size()));
  }
  return agreeing;
}

}  // namespace

std::vector<bool> slight_edges(edge_view edges) {
  std::vector<std::uint64_t> heaviest(edges.vertices);
  for (std::size_t i = 0; i < edges.arcs(); ++i)
    heaviest[edges.from(i)] = std::max(heaviest[edges.from(i)], magnitude_of(edges.arc_weight(i)));
  std::vector<bool> slight;
  for (std::size_t edge = 0; edge < edges.size(); ++edge) {
    if (magnitude_of(edges.weights[edge]) >=
        std::min(heaviest[edges.low(edge)], heaviest[edges.high(edge)]) / slight_ratio)
      continue;
    slight.resize(edges.size());
    slight[edge] = true;
  }
  return slight;
}

contraction::contraction(edge_view whole, std::span<const scored_cut* const> candidates,
                         std::size_t connected, std::size_t most_clusters,
                         const std::vector<bool>& slight) {
  join_clusters(whole, slight, candidates.first(std::min(candidates.size(), most_parents)),
                connected - most_clusters);
  best_ = *std::ranges::max_element(candidates.first(parents_), {}, &scored_cut::weight);
  number_clusters();
  add_child_edges(whole);
}

// Replaces the links of the disjoint sets by cluster numbers from 0. A link points to a lower
// vertex, which has its number by then.
void contraction::number_clusters() {
  for (std::uint32_t vertex = 0; vertex < clusters_.size(); ++vertex) {
    const std::uint32_t link = clusters_[vertex];
    clusters_[vertex] =
        link == vertex ? static_cast<std::uint32_t>(child_.vertices++) : clusters_[link];
  }
}

// Flipping the cluster at one end of an edge gains its weight if the best parent leaves it uncut,
// and loses its weight otherwise. A child that would be too large is left without edges.
void contraction::add_child_edges(edge_view whole) {
  const side_list& sides = best_->sides;
  for (std::size_t edge = 0; edge < whole.size(); ++edge) {
    const std::uint32_t low = whole.low(edge);
    const std::uint32_t high = whole.high(edge);
    if (clusters_[low] == clusters_[high]) continue;
    if (child_.weights.size() == most_child_edges) {
      child_ = {child_.vertices};
      return;
    }
    child_.add(clusters_[low], clusters_[high],
               (1 - 2 * (sides[low] ^ sides[high])) * whole.weights[edge]);
  }
  child_.merge();
}

// Fewer parents agree on more edges. This starts with all candidates, and drops the last one until
// enough vertices have been joined. Each drop joins only the edges that the dropped one opposed.
void contraction::join_clusters(edge_view whole, const std::vector<bool>& slight,
                                std::span<const scored_cut* const> candidates,
                                std::size_t least_joins) {
  std::vector<std::uint8_t> agreeing = count_agreement(whole, candidates);
  for (std::size_t edge = 0; edge < slight.size(); ++edge)
    agreeing[edge] = slight[edge] ? 0 : agreeing[edge];
  disjoint_sets clusters(whole.vertices);
  std::size_t joins = 0;
  for (parents_ = candidates.size();; --parents_) {
    constexpr std::size_t batch = 256;  // An edge's place in its batch fits a byte.
    for (std::size_t first = 0; first < whole.size(); first += batch) {
      // Listing the edges first spares a branch that no CPU predicts.
      std::uint8_t listed[batch];
      std::size_t count = 0;
      for (std::size_t i = 0; i < std::min(batch, whole.size() - first); ++i) {
        listed[count] = static_cast<std::uint8_t>(i);
        count += agreeing[first + i] == parents_ ? 1U : 0U;
      }
      for (const std::uint8_t i : std::span(listed, count))
        joins += clusters.join(whole.low(first + i), whole.high(first + i)) ? 1U : 0U;
    }
    if (joins >= least_joins || parents_ <= 2) break;
  }
  clusters_ = std::move(clusters.links);
}

scored_cut contraction::lift(std::span<const std::uint8_t> flips) const {
  scored_cut result = *best_;
  const std::int64_t gain = child().cut(flips);
  if (gain < 0) return result;
  result.weight += gain;
  for (std::size_t vertex = 0; vertex < clusters_.size(); ++vertex)
    result.sides[vertex] ^= flips[clusters_[vertex]];
  return result;
}

}  // namespace kwise::detail
