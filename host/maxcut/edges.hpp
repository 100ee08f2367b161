// The graphs that the Max-Cut algorithms work on, and the terms that they share:
//
// - A cut puts each vertex on side 0 or side 1. It cuts the edges whose ends are on different
//   sides, and its weight is the sum of theirs.
// - A flip moves one vertex to the other side. Its gain is what it adds to the weight of the cut:
//   the weight of the vertex's uncut edges less that of its cut edges. A loss is a negative gain.
// - A scaled weight is an integer: the weight as given, in multiples of the graph's weight scale
//   (`graph::unit`). It is exact for integer weights, and rounded for decimal ones.
// - The load of a vertex is the sum of the absolute weights of its edges. No gain exceeds it.
// - An arc is an edge as seen from one of its ends.
#pragma once

#include <functional>
#include <numeric>

#include "host/graph/exact.hpp"
#include "host/sweep/engine.hpp"

namespace kwise::detail {

/// The side of each vertex, 0 or 1.
using side_list = std::vector<std::uint8_t>;

/// Long work calls this now and then. It cancels the work by throwing.
using cancellation_poll = std::function<void()>;

/// A graph with scaled weights, whose arrays belong to someone else. It has no loops and no
/// parallel edges, and its edges are sorted by their lower ends.
struct edge_view {
  std::size_t size() const { return weights.size(); }
  std::uint32_t low(std::size_t edge) const { return ends[2 * edge]; }
  std::uint32_t high(std::size_t edge) const { return ends[2 * edge + 1]; }

  /// Edge e has two arcs: number 2e from its lower end, and number 2e + 1 from its higher end.
  std::size_t arcs() const { return 2 * size(); }
  std::uint32_t from(std::size_t arc_number) const { return ends[arc_number]; }
  std::uint32_t to(std::size_t arc_number) const { return ends[arc_number ^ 1]; }
  static std::size_t edge_of(std::size_t arc_number) { return arc_number / 2; }
  std::int64_t arc_weight(std::size_t arc_number) const { return weights[edge_of(arc_number)]; }

  /// Returns the weight of a cut.
  std::int64_t cut(std::span<const std::uint8_t> sides) const;

  std::size_t vertices;
  const std::uint32_t* ends;
  std::span<const std::int64_t> weights;
};

inline edge_view edges_of(const graph& input) {
  const parity_terms terms(input);
  return {terms.variable_count, terms.variables, terms.weights};
}

/// A graph under construction. Edges may be added in any order, and `merge` makes it fit to view.
struct edge_list {
  void add(std::uint32_t a, std::uint32_t b, std::int64_t weight) {
    ends.push_back(std::min(a, b));
    ends.push_back(std::max(a, b));
    weights.push_back(weight);
  }
  /// Sorts the edges, adds up parallel ones, and drops those of weight 0.
  void merge();
  edge_view view() const { return {vertices, ends.data(), weights}; }

  std::size_t vertices = 0;
  std::vector<std::uint32_t> ends{};
  std::vector<std::int64_t> weights{};
};

/// Throws input_error unless there is a 0 or a 1 for each vertex.
void check_start(const graph& input, std::span<const std::uint8_t> start);

/// Returns the greatest common divisor of the weights, or 1 if they are all 0.
std::int64_t common_divisor(edge_view edges);

/// Returns the load of each vertex.
std::vector<std::uint64_t> loads_of(edge_view edges);

/// A graph without its isolated vertices, so that the memory of an algorithm grows with the edges
/// and not with the highest vertex number. The edges keep their order.
class compact_graph {
public:
  /// The graph must outlive this. Renumbering takes a sort, so it happens only if most vertices
  /// must be isolated, or if `always` asks for it.
  explicit compact_graph(edge_view whole, bool always = false);

  edge_view edges() const {
    return original_.empty() ? whole_ : edge_view{original_.size(), ends_.data(), whole_.weights};
  }
  /// Turns a cut of the whole graph into one of this graph.
  side_list restrict(std::span<const std::uint8_t> sides) const;
  /// Writes a cut of this graph into one of the whole, whose other vertices keep their sides.
  void spread(std::span<const std::uint8_t> sides, std::span<std::uint8_t> whole) const;

private:
  edge_view whole_;
  std::vector<std::uint32_t> original_;  // each vertex's number in the whole; empty if unchanged
  std::vector<std::uint32_t> ends_;
};

/// Union-find with path halving. The root of a set is its lowest member.
struct disjoint_sets {
  explicit disjoint_sets(std::size_t count) : links(count) {
    std::iota(links.begin(), links.end(), 0U);
  }

  std::uint32_t root_of(std::uint32_t member) {
    while (links[member] != member) member = links[member] = links[links[member]];
    return member;
  }
  /// Returns whether the two were in different sets.
  bool join(std::uint32_t a, std::uint32_t b) {
    a = root_of(a);
    b = root_of(b);
    links[std::max(a, b)] = std::min(a, b);
    return a != b;
  }

  std::vector<std::uint32_t> links;  ///< a lower member of the same set, or a root itself
};

/// Returns the weight that a method promises: half the total, if this cut reaches that. Otherwise
/// the promise is lowered by what a sweep can lose because it sees decimal weights rounded.
exact_sum exact_guarantee(const graph& input, std::span<const std::uint8_t> sides);

}  // namespace kwise::detail
