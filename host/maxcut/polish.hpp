#pragma once

#include <kwise/graph.hpp>

#include "kernels/anneal.hpp"

namespace kwise::detail {

/// A graph without its isolated vertices, renumbered class by class.
struct coloured_graph : anneal_graph {
  explicit coloured_graph(const graph& input);

  /// The arc's weight before any rounding for the annealer, up to a common factor.
  std::int64_t exact_weight(const arc& edge) const {
    return exact.empty() ? edge.weight : exact[static_cast<std::size_t>(&edge - arcs.data())];
  }

  std::vector<std::uint32_t> original;  ///< each vertex's number in the input
  std::vector<std::int64_t> exact;      ///< for each arc; empty if none was rounded
};

/// The best cut so far, which only ever improves.
class incumbent {
public:
  incumbent(const coloured_graph& graph, std::span<const std::uint8_t> original_sides);

  /// Takes over whatever is no worse in the best `count` replicas.
  void merge(std::span<const std::uint64_t> replica_sides, unsigned count);
  /// Flips single vertices until none gains.
  void climb();

  std::int64_t cut() const { return cut_; }
  const std::vector<std::uint8_t>& sides() const { return sides_; }

private:
  void flip_regions(std::span<std::uint8_t> differs);

  const coloured_graph& graph_;
  std::vector<std::uint8_t> sides_;
  std::int64_t cut_ = 0;
};

/// A cooling from one threshold scale to another, after which the replicas are merged.
struct anneal_round {
  std::uint64_t passes;
  std::uint64_t hub;  ///< above `hot` if vertices of high degree would be frozen there
  std::uint64_t hot;
  std::uint64_t cold;
  unsigned merges;

  std::uint64_t scale_at(std::uint64_t pass) const;
};

/// Integer arithmetic only, so that an effort means the same on every machine.
class anneal_schedule {
public:
  static constexpr std::uint64_t passes_per_effort = 4;
  static constexpr std::uint64_t max_effort = std::uint64_t{1} << 32;

  explicit anneal_schedule(const anneal_graph& graph);

  std::uint64_t default_effort() const;
  std::vector<anneal_round> rounds(std::uint64_t effort) const;
  /// Roughly in the time of one pass, with the merges and the work around them.
  std::uint64_t cost(std::uint64_t effort) const;

private:
  std::uint64_t vertices_;
  std::uint64_t arcs_;
  std::uint64_t hub_;
  std::uint64_t hot_;
  std::uint64_t cold_;
};

/// The quantiles of the exponential distribution, shuffled.
std::vector<std::uint16_t> exponential_noise();

}  // namespace kwise::detail
