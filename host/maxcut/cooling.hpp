// The temperatures and the noise of an annealing, which kernels/anneal/backend.hpp describes. They
// come from integer arithmetic alone, so that they are the same on every machine.
#pragma once

#include "host/maxcut/plan.hpp"

namespace kwise::detail {

/// Returns the table for `anneal_graph::noise`: quantiles of the exponential distribution with mean
/// 1, in a shuffled order.
std::span<const std::uint16_t> exponential_noise();

/// Returns the table for `anneal_graph::heats`, from the graph's arcs.
std::vector<std::uint8_t> heats_of(const anneal_graph& graph);

/// A cooling schedule: the temperatures of a population, from hot to frozen. A level is a stretch
/// of passes at one temperature.
class cooling {
public:
  explicit cooling(const anneal_graph& graph);

  /// Returns the stage that begins with this pass. It ends at the next level, at the next
  /// selection, or after `most_passes`, whichever comes first.
  anneal_stage stage_at(const search_plan& plan, std::uint64_t pass,
                        std::uint64_t most_passes) const;

private:
  anneal_temperature temperature(std::uint64_t level, std::uint64_t levels) const;

  std::uint64_t hot_;   // the first temperature of a usual vertex
  std::uint64_t cold_;  // the last temperature above 0
};

}  // namespace kwise::detail
