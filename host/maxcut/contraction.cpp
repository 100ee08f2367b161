#include "host/maxcut/contraction.hpp"

#include <bit>
#include <numeric>

namespace kwise::detail {
namespace {

/// A child with more edges would cost more memory than the rest of the search.
constexpr std::size_t most_child_edges = 1U << 22;

std::uint32_t root_of(std::vector<std::uint32_t>& links, std::uint32_t vertex) {
  while (links[vertex] != vertex) vertex = links[vertex] = links[links[vertex]];
  return vertex;
}

}  // namespace

contraction::contraction(edge_view whole, std::span<const scored_cut* const> candidates,
                         std::size_t connected, std::size_t most_clusters) {
  join(whole, candidates.first(std::min(candidates.size(), most_parents)),
       connected - most_clusters);
  best_ = *std::ranges::max_element(candidates.first(parents_), {}, &scored_cut::weight);
  // Links point to lower vertices, which have their numbers by now.
  for (std::uint32_t vertex = 0; vertex < whole.vertices; ++vertex) {
    const std::uint32_t link = clusters_[vertex];
    clusters_[vertex] =
        link == vertex ? static_cast<std::uint32_t>(child_.vertices++) : clusters_[link];
  }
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

// Starts with all candidates, and drops the last one until enough vertices have been joined.
void contraction::join(edge_view whole, std::span<const scored_cut* const> candidates,
                       std::size_t least_joins) {
  std::vector<std::uint16_t> words(whole.vertices);
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    const std::uint8_t* const sides = candidates[i]->sides.data();
    for (std::size_t vertex = 0; vertex < words.size(); ++vertex)
      words[vertex] = static_cast<std::uint16_t>(words[vertex] | sides[vertex] << i);
  }
  std::vector<std::uint8_t> agreeing(whole.size());
  for (std::size_t edge = 0; edge < whole.size(); ++edge) {
    const unsigned cut_in = words[whole.low(edge)] ^ words[whole.high(edge)];
    agreeing[edge] = static_cast<std::uint8_t>(
        std::countr_zero((cut_in ^ (0 - (cut_in & 1))) | 1U << candidates.size()));
  }
  clusters_.resize(whole.vertices);
  std::iota(clusters_.begin(), clusters_.end(), 0U);
  std::size_t joins = 0;
  for (parents_ = candidates.size();; --parents_) {
    constexpr std::size_t batch = 256;
    for (std::size_t first = 0; first < whole.size(); first += batch) {
      // Listing the edges first spares a branch that no CPU predicts.
      std::uint8_t listed[batch];
      std::size_t count = 0;
      for (std::size_t i = 0; i < std::min(batch, whole.size() - first); ++i) {
        listed[count] = static_cast<std::uint8_t>(i);
        count += agreeing[first + i] == parents_ ? 1U : 0U;
      }
      for (const std::uint8_t i : std::span(listed, count)) {
        const std::uint32_t a = root_of(clusters_, whole.low(first + i));
        const std::uint32_t b = root_of(clusters_, whole.high(first + i));
        clusters_[std::max(a, b)] = std::min(a, b);
        joins += a != b ? 1U : 0U;
      }
    }
    if (joins >= least_joins || parents_ <= 2) return;
  }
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
