// Local search, which ends a polish. In both functions `edges` are the edges of the input in their
// order, though the vertices may have been renumbered.
#pragma once

#include <functional>

#include "host/maxcut/edges.hpp"

namespace kwise::detail {

/// How a climb treats decimal weights. Integer weights are their own scaled weights.
enum class climb_weights {
  as_given,
  /// Climbs by the scaled weights before it does so by the given ones. That is faster, but a flip
  /// may lose an amount that is too small for the scaled weights to show.
  scaled_first
};

/// Hill climbing: flips single vertices until no flip gains, and returns whether it got that far.
/// Each flip raises the weight of the cut, so the climb ends. It asks `must_stop` after each pass
/// over the edges that flipped a vertex.
bool climb(const graph& input, edge_view edges, std::span<std::uint8_t> sides,
           climb_weights weights, const std::function<bool()>& must_stop);

/// Moves at random to another cut of the same scaled weight. It flips vertices whose gain is 0, and
/// then whole connected components, which changes no edge.
void randomize_ties(edge_view edges, std::span<std::uint8_t> sides, std::uint64_t seed);

}  // namespace kwise::detail
