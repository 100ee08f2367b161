#pragma once

#include <functional>

#include "host/maxcut/edges.hpp"

namespace kwise::detail {

/// Tabu search always makes the flip with the greatest gain, even if that is a loss. A flipped
/// vertex is then tabu: it may not flip back for some time, its tenure. The search therefore cannot
/// fall straight back into the local optimum that it has left.
///
/// It complements annealing on problems that express constraints by heavy penalties. Tabu search
/// crosses a penalty of any height. An annealer that is cold enough to see the light weights of the
/// objective cannot cross one at all.
class tabu_search {
public:
  /// The graph must have edges, and must outlive the result.
  static std::unique_ptr<tabu_search> of(edge_view edges);
  /// Estimates the CPU cycles of one flip, which looks at the gain of every vertex.
  static std::uint64_t flip_cycles(std::uint64_t vertices, std::uint64_t arcs);

  virtual ~tabu_search() = default;
  /// Returns the best cut that it meets in about this many flips. An empty start means a random
  /// one. Runs of even and odd numbers suit different problems. Threads may share a search.
  virtual side_list run(std::span<const std::uint8_t> start, std::uint64_t flips,
                        std::uint64_t run_number, std::uint64_t seed,
                        const std::function<bool()>& must_stop) const = 0;
};

}  // namespace kwise::detail
