// How a search divides an effort among its parts. Work is counted in passes, in each of which an
// annealer offers every vertex of a population one flip. search.hpp describes the parts. A plan
// comes from integer arithmetic alone, so that an effort means the same on every machine.
#pragma once

#include "kernels/anneal/backend.hpp"

namespace kwise::detail {

inline constexpr std::uint64_t passes_per_effort = 4;
inline constexpr std::uint64_t max_effort = std::uint64_t{1} << 32;

enum class graph_shape {
  narrow,     ///< Few vertices lie at any one distance from a given vertex, as in a lattice.
  with_hubs,  ///< The graph is not narrow, and some vertex has about four times the usual load.
  even        ///< The graph is neither, like a random graph.
};

bool has_hubs(const anneal_graph& graph);
graph_shape shape_of(const anneal_graph& graph);

struct search_plan {
  std::uint64_t populations;
  std::uint64_t passes;             ///< for each population
  bool selects;                     ///< whether good replicas replace bad ones while they cool
  unsigned recombined;              ///< how many of a population's best replicas make its winner
  unsigned generations;             ///< how often each winner is recombined with others
  std::uint64_t child_passes;       ///< the most passes for one child
  std::uint64_t upkeep_passes = 0;  ///< the work of one selection or change of temperature
  std::uint64_t tabu_runs = 0;
  std::uint64_t tabu_passes = 0;  ///< the work of each tabu run

  /// Returns the plan for a child with this many vertices.
  search_plan for_child(std::uint64_t vertices) const;
  /// Returns how many temperatures a population goes through.
  std::uint64_t levels() const;
  /// Returns the passes from one selection to the next.
  std::uint64_t selection_period() const;
  /// Returns a number that is proportional to the time of the annealing and the tabu runs.
  double annealing_work() const;
  /// Returns a number that is proportional to the time of all recombinations.
  double recombining_work() const;
};

search_plan plan_search(std::uint64_t effort, const anneal_graph& graph, graph_shape shape,
                        bool uses_tabu);
/// Returns how many flips of a tabu search on this many edges take as long as a pass.
std::uint64_t tabu_flips_per_pass(const anneal_graph& graph, std::uint64_t edges);
/// Returns whether a tabu search would make enough flips to matter in the time of an annealing.
bool suits_tabu(const anneal_graph& graph);
/// Returns an effort that takes one thread up to about a second.
std::uint64_t default_effort(const anneal_graph& graph, bool uses_tabu);

/// Returns the square root, rounded down.
std::uint64_t square_root(uint128 x);

}  // namespace kwise::detail
