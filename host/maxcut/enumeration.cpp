#include "host/maxcut/enumeration.hpp"

namespace kwise::detail {

// The cuts are visited in the order of a Gray code, in which each is one flip from the last. The
// last vertex stays on side 0, because swapping the two sides gives the same cut.
side_list enumerated_best(edge_view edges, std::uint64_t seed) {
  std::int64_t weights[most_enumerated][most_enumerated] = {};
  for (std::size_t i = 0; i < edges.arcs(); ++i)
    weights[edges.from(i)][edges.to(i)] = edges.arc_weight(i);
  number_stream random(seed);
  std::int64_t cut = 0;
  std::int64_t best = 0;
  std::uint32_t chosen = 0;
  std::uint64_t ties = 1;
  for (std::uint32_t index = 1, on_side_1 = 0; 2 * index < 1U << edges.vertices; ++index) {
    const unsigned flipped = lowest_bit(index);
    const std::uint32_t opposite = (on_side_1 >> flipped & 1) != 0 ? ~on_side_1 : on_side_1;
    for (std::size_t v = 0; v < edges.vertices; ++v)
      cut += (1 - 2 * std::int64_t{opposite >> v & 1}) * weights[flipped][v];
    on_side_1 ^= 1U << flipped;
    if (cut < best) continue;
    // This is reservoir sampling: the nth cut of the best weight is chosen with probability 1 / n.
    ties = cut == std::exchange(best, cut) ? ties + 1 : 1;
    if (random() % ties == 0) chosen = on_side_1;
  }
  side_list sides(edges.vertices);
  for (std::size_t v = 0; v < sides.size(); ++v) sides[v] = chosen >> v & 1;
  return sides;
}

}  // namespace kwise::detail
