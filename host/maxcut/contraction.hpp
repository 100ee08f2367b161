#pragma once

#include "host/maxcut/edges.hpp"

namespace kwise::detail {

struct scored_cut {
  std::int64_t weight;
  side_list sides;
};

/// An edge is slight if each of its ends has another edge that is far heavier. Returns a flag for
/// each edge, or an empty vector if no edge is slight.
std::vector<bool> slight_edges(edge_view edges);

/// Turns the choice among the parts of several good cuts, the parents, into a small Max-Cut.
///
/// The parents agree on an edge if all of them cut it or none does. The ends of such edges are
/// joined into clusters, and each cluster is one vertex of a small graph, the child. Any two
/// parents differ only by flips of whole clusters. Every parent is therefore a cut of the child,
/// and the child's best cut is at least as good as each of them.
class contraction {
public:
  /// The sides of a vertex in all parents are held in a word of this many bits.
  static constexpr std::size_t most_parents = 16;

  /// The parents are the first two candidates, and as many more as leave at most `most_clusters`
  /// clusters among the `connected` vertices, those that have edges. The cuts must outlive this.
  /// Slight edges join nothing, because they would tie up parts that are nearly independent.
  contraction(edge_view whole, std::span<const scored_cut* const> candidates, std::size_t connected,
              std::size_t most_clusters, const std::vector<bool>& slight = {});

  std::size_t parents() const { return parents_; }
  /// A cut of the child weighs what the best parent gains by flipping the clusters on side 1.
  edge_view child() const { return child_.view(); }
  /// Applies a cut of the child to the best parent, unless that would lose.
  scored_cut lift(std::span<const std::uint8_t> flips) const;

private:
  void join_clusters(edge_view whole, const std::vector<bool>& slight,
                     std::span<const scored_cut* const> candidates, std::size_t least_joins);
  void number_clusters();
  void add_child_edges(edge_view whole);

  std::size_t parents_ = 1;
  const scored_cut* best_;
  std::vector<std::uint32_t> clusters_;  // the cluster of each vertex
  edge_list child_;
};

}  // namespace kwise::detail
