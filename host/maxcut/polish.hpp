#pragma once

#include <algorithm>
#include <array>
#include <kwise/graph.hpp>

#include "host/maxcut/pace.hpp"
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

/// The cut of each replica, and the replicas from best to worst.
struct ranking {
  ranking(const coloured_graph& graph, std::span<const std::uint64_t> sides);

  std::array<std::int64_t, replicas> cuts{};
  std::array<unsigned, replicas> order{};
};

/// Copies the best few replicas over the worst.
void replace_worst(const ranking& ranks, std::span<std::uint64_t> sides);

/// The best cut so far, which only ever improves.
class incumbent {
public:
  incumbent(const coloured_graph& graph, std::span<const std::uint8_t> original_sides);

  /// Takes over whatever is no worse in the best `count` replicas.
  void merge(std::span<const std::uint64_t> replica_sides, const ranking& ranks, unsigned count);
  /// Flips single vertices until none gains.
  void climb();

  std::int64_t cut() const { return cut_; }
  const std::vector<std::uint8_t>& sides() const { return sides_; }

private:
  void flip_regions(std::span<std::uint8_t> differs);

  const coloured_graph* graph_;
  std::vector<std::uint8_t> sides_;
  std::int64_t cut_ = 0;
};

/// A cooling in steps, after which the replicas are merged.
struct anneal_round {
  std::uint64_t passes;
  std::uint64_t steps;
  std::uint64_t generation;  ///< the passes from one selection to the next
  unsigned merges;

  /// The last step is short, and only descends.
  std::uint64_t end_of(std::uint64_t step) const {
    return step + 1 == steps ? passes : (passes - 1 - passes / 512) * (step + 1) / (steps - 1);
  }
};

/// Integer arithmetic only, so that an effort means the same on every machine.
class anneal_schedule {
public:
  static constexpr std::uint64_t passes_per_effort = 4;
  static constexpr std::uint64_t max_effort = std::uint64_t{1} << 32;

  explicit anneal_schedule(const anneal_graph& graph);

  std::uint64_t default_effort() const;
  std::vector<anneal_round> rounds(std::uint64_t effort) const;
  workload work(std::uint64_t effort) const;
  anneal_temperature temperature(std::uint64_t step, std::uint64_t steps) const;

private:
  const anneal_graph& graph_;
  bool narrow_;
  std::uint64_t hot_;
  std::uint64_t cold_;
};

/// A percentile of about 4096 of the values, leaving out 0. It is 1 if all are 0.
template <class Value>
std::uint64_t quantile(std::uint64_t count, unsigned percent, const Value& value) {
  std::vector<std::uint64_t> sample;
  for (std::uint64_t i = 0; i < count; i += count / 4096 + 1) sample.push_back(value(i));
  std::erase(sample, 0);
  std::ranges::sort(sample);
  return sample.empty() ? 1 : sample[sample.size() * percent / 100];
}

/// The quantiles of the exponential distribution, shuffled.
std::vector<std::uint16_t> exponential_noise();

}  // namespace kwise::detail
