#pragma once

#include "host/maxcut/colouring.hpp"

// Integer arithmetic only, so that an effort means the same on every machine.
namespace kwise::detail {

inline constexpr std::uint64_t passes_per_effort = 4;
inline constexpr std::uint64_t max_effort = std::uint64_t{1} << 32;

/// How a population cools.
struct cooling_plan {
  std::uint64_t passes;
  unsigned warmth;      ///< where it starts, in hundredths of the way from cold to hot
  bool selects;         ///< whether good replicas replace bad ones on the way
  unsigned recombined;  ///< how many of its best replicas make its winner

  std::uint64_t levels() const;
  std::uint64_t selection_period() const;
};

/// What a search does with its passes.
struct search_plan {
  std::uint64_t populations;
  cooling_plan first;          ///< from random sides
  cooling_plan again;          ///< from its winner, in each generation; may have no passes
  unsigned generations;        ///< in each, the winners are also recombined with one another
  std::uint64_t child_passes;  ///< on each contracted graph

  std::uint64_t passes() const { return populations * (first.passes + generations * again.passes); }
  /// The plan for a contracted graph.
  search_plan of_child(std::uint64_t vertices) const;
  /// These are proportional to times.
  double annealing_work() const;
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
  anneal_step step_at(const cooling_plan& plan, std::uint64_t pass,
                      std::uint64_t most_passes) const;

private:
  anneal_temperature temperature(unsigned warmth, std::uint64_t level, std::uint64_t levels) const;

  std::uint64_t hot_;
  std::uint64_t cold_;
};

}  // namespace kwise::detail
