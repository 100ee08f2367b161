#pragma once

#include "host/maxcut/edges.hpp"

namespace kwise::detail {

/// Shrinks a graph without changing its best cut. It removes vertices whose best side follows from
/// their neighbours' sides. Edges among those neighbours take the place of each, and weigh in every
/// cut what the vertex would add on its best side, up to a constant. The graph that is left is the
/// core, and a best cut of the core lifts to a best cut of the whole graph.
class reduction {
public:
  /// The graph must outlive this. It is its own core wherever that is likely to be faster.
  explicit reduction(
      edge_view whole, const cancellation_poll& poll_cancellation = [] {});

  edge_view core() const { return rounds_.empty() ? whole_ : core_.view(); }
  /// Turns a cut of the whole graph into one of the core.
  side_list restrict(std::span<const std::uint8_t> sides) const;
  /// Turns a cut of the core into one of the whole graph. Removed vertices take their best sides.
  side_list lift(side_list sides) const;

private:
  /// An edge of a removed vertex. All its spokes make up the star of that vertex.
  struct spoke {
    std::uint32_t centre;
    std::uint32_t to;
    std::int64_t weight;
  };

  /// Returns how many vertices it removed.
  std::size_t remove_round();
  void replace_star(std::span<spoke> star);
  void renumber_core();

  edge_view whole_;
  edge_list core_;
  std::vector<std::uint32_t> original_;     // each core vertex's number in the whole graph
  std::vector<std::vector<spoke>> rounds_;  // the stars that each round removed
};

}  // namespace kwise::detail
