#pragma once

#include "host/maxcut/colouring.hpp"

// Integer arithmetic only, so that an effort means the same on every machine.
namespace kwise::detail {

inline constexpr std::uint64_t passes_per_effort = 4;
inline constexpr std::uint64_t max_effort = std::uint64_t{1} << 32;

/// What a search does with its passes.
struct search_plan {
  std::uint64_t populations;
  std::uint64_t passes;        ///< of each population
  bool selects;                ///< whether good replicas replace bad ones while they cool
  unsigned recombined;         ///< how many of a population's best replicas make its winner
  unsigned generations;        ///< how often each winner is recombined with others
  std::uint64_t child_passes;  ///< on each contracted graph

  /// The plan for a contracted graph.
  search_plan of_child(std::uint64_t vertices) const;
  /// Proportional to the time that recombining takes.
  double recombining_work() const;
};

/// Whether a breadth-first search never has a twentieth of the vertices at one distance. Lattices
/// are narrow, and random graphs are not.
bool is_narrow(const anneal_graph& graph);

search_plan plan_for(std::uint64_t effort, std::uint64_t vertices, bool narrow);
/// About a second of one thread.
std::uint64_t default_effort(const anneal_graph& graph);

/// The temperatures of a population, from hot to frozen.
class cooling {
public:
  explicit cooling(const anneal_graph& graph);

  /// The step that starts with this pass, of at most `most_passes`.
  anneal_step step_at(const search_plan& plan, std::uint64_t pass, std::uint64_t most_passes) const;

private:
  anneal_temperature temperature(std::uint64_t level, std::uint64_t levels) const;

  std::uint64_t hot_;
  std::uint64_t cold_;
};

}  // namespace kwise::detail
