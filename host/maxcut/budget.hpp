#pragma once

#include "host/maxcut/search.hpp"

namespace kwise::detail {

struct search_outcome {
  scored_cut best;
  std::uint64_t effort;  ///< of the run that found `best`
  bool complete;         ///< whether a search with that effort would find it again
};

/// Runs a `cut_search` within the budget that the caller gave, which is an effort or a time.
///
/// An effort is an amount of work, and gives the same cut on every machine. A time is therefore
/// not spent by searching until the clock runs out. It is converted to an effort, which the caller
/// is told, and with which the search can be replayed.
class budgeted_search {
public:
  /// `is_weighted` is as in `cut_search`. The options, the edges and the watch must outlive this.
  budgeted_search(const executor& where, edge_view edges, bool is_weighted, side_list start,
                  const maxcut::polish_options& options, search_watch& watch,
                  const cancellation_poll& poll_cancellation);

  /// Decides where the populations are annealed, and returns the name of that back end.
  /// `automatic` takes a GPU only if they would fill it. This must be called before `run`.
  std::string_view choose_backend(const executor& where);

  search_outcome run();

private:
  search_plan plan_for(std::uint64_t effort) const;
  search_outcome run_with_effort(std::uint64_t effort);
  search_outcome run_within(double seconds);
  std::uint64_t affordable_effort(double seconds) const;

  const maxcut::polish_options& options_;
  search_watch& watch_;
  std::unique_ptr<anneal_backend> population_backend_;
  std::unique_ptr<anneal_backend> child_backend_;
  cut_search search_;
  graph_shape shape_;
  bool uses_tabu_;
  scored_cut start_;
  // These are the seconds that the last run took for each of the plan's two kinds of work.
  double annealing_pace_ = 0;
  double recombining_pace_ = 0;
};

}  // namespace kwise::detail
