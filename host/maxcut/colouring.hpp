#pragma once

#include "host/maxcut/edges.hpp"
#include "kernels/anneal/backend.hpp"

namespace kwise::detail {

/// A graph in the layout that an annealer needs. Its vertices are coloured so that no edge joins
/// two of one colour, and renumbered colour by colour. Isolated vertices are left out, and weights
/// that would overflow the annealer's 32 bits are scaled down and rounded.
struct coloured_graph : anneal_graph {
  explicit coloured_graph(
      edge_view input, const cancellation_poll& poll_cancellation = [] {});

  std::vector<std::uint32_t> original;  ///< each vertex's number in the input
};

}  // namespace kwise::detail
