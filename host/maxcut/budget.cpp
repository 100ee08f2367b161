#include "host/maxcut/budget.hpp"

#include "host/core/dispatch.hpp"
#include "kernels/anneal/gpu_annealing.hpp"

namespace kwise::detail {
namespace {

/// A trial run may take a twentieth of the time, so that most of it is left for the last run.
constexpr double trials_per_budget = 20;
/// A trial has at most this many times the effort of the one before, because the pace of a much
/// shorter run says little about it.
constexpr std::uint64_t most_trial_growth = 16;
/// A trial that would grow by less than this factor would measure nothing new.
constexpr std::uint64_t least_trial_growth = 2;
/// The last run is planned for this share of the remaining time, since the pace is an estimate.
constexpr double last_run_share = 0.92;

/// Children are small and are solved side by side, so each gets one thread of the CPU.
std::unique_ptr<anneal_backend> backend_for_children(const executor& where) {
  return backend_for<anneal_backend>(std::holds_alternative<reference>(where) ? where : cpu{1});
}

/// The host recombines cuts even when a GPU anneals them.
unsigned search_threads(const executor& where) {
  const unsigned threads = host_threads(where);
  return threads != 0 ? threads : usual_threads();
}

}  // namespace

budgeted_search::budgeted_search(const executor& where, edge_view edges, bool is_weighted,
                                 side_list start, const maxcut::polish_options& options,
                                 search_watch& watch, const cancellation_poll& poll_cancellation)
    : options_(options),
      watch_(watch),
      child_backend_(backend_for_children(where)),
      search_(edges, is_weighted, {nullptr, *child_backend_, search_threads(where)}, watch,
              poll_cancellation),
      shape_(shape_of(search_.graph())),
      uses_tabu_(is_weighted && suits_tabu(search_.graph())),
      start_{edges.cut(start), std::move(start)} {}

std::string_view budgeted_search::choose_backend(const executor& where) {
  // Nothing has been timed yet, so the default effort stands for a second of one thread.
  const auto effort_per_second = static_cast<double>(default_effort(search_.graph(), uses_tabu_));
  double effort = options_.effort != 0 ? static_cast<double>(options_.effort) : effort_per_second;
  if (options_.seconds > 0)
    effort = std::clamp<double>(options_.seconds * effort_per_second, 1, max_effort);
  const bool fills =
      fills_a_gpu(search_.graph(), plan_for(static_cast<std::uint64_t>(effort)).populations);
  const executor resolved = resolve_for(where, fills ? effort / effort_per_second : 0);
  population_backend_ = backend_for<anneal_backend>(resolved);
  search_.anneal_on(*population_backend_);
  return name(resolved);
}

search_outcome budgeted_search::run() {
  if (options_.seconds > 0) return run_within(options_.seconds);
  return run_with_effort(options_.effort != 0 ? options_.effort
                                              : default_effort(search_.graph(), uses_tabu_));
}

search_plan budgeted_search::plan_for(std::uint64_t effort) const {
  return plan_search(effort, search_.graph(), shape_, uses_tabu_);
}

search_outcome budgeted_search::run_with_effort(std::uint64_t effort) {
  const search_plan plan = plan_for(effort);
  const double began = watch_.elapsed();
  watch_.passes = {0, plan.populations * plan.passes + plan.tabu_runs * plan.tabu_passes};
  scored_cut best = search_.run(plan, options_.seed, &start_);
  annealing_pace_ = search_.annealing_seconds() / plan.annealing_work();
  recombining_pace_ =
      (watch_.elapsed() - began - search_.annealing_seconds()) / plan.recombining_work();
  return {std::move(best), effort, !watch_.has_stopped()};
}

// Trial runs of growing effort measure the pace of this machine on this graph. One last run then
// takes the time that is left. Every run begins afresh, so the best of them can be replayed alone.
search_outcome budgeted_search::run_within(double seconds) {
  std::uint64_t last_effort = 1;
  search_outcome result = run_with_effort(last_effort);
  const auto try_effort = [&](std::uint64_t effort) {
    search_outcome next = run_with_effort(effort);
    last_effort = effort;
    // On a tie the longer run wins, unless it was stopped and so cannot be replayed.
    if (next.best.weight > result.best.weight ||
        (next.best.weight == result.best.weight && next.complete))
      result = std::move(next);
  };
  while (!watch_.has_stopped()) {
    const std::uint64_t effort =
        std::min(affordable_effort(seconds / trials_per_budget), most_trial_growth * last_effort);
    if (effort < least_trial_growth * last_effort) break;
    try_effort(effort);
  }
  const std::uint64_t effort = affordable_effort(last_run_share * (seconds - watch_.elapsed()));
  if (!watch_.has_stopped() && effort > last_effort) try_effort(effort);
  // A stop before the deadline came from the caller, who is told so whichever run was best.
  if (watch_.has_stopped() && watch_.elapsed() < watch_.deadline) result.complete = false;
  return result;
}

// A binary search finds the greatest effort that fits into the time at the last run's pace.
std::uint64_t budgeted_search::affordable_effort(double seconds) const {
  std::uint64_t effort = 0;
  for (std::uint64_t bit = max_effort / 2; bit != 0; bit /= 2) {
    const search_plan plan = plan_for(effort + bit);
    const double needed =
        annealing_pace_ * plan.annealing_work() + recombining_pace_ * plan.recombining_work();
    if (needed <= seconds) effort += bit;
  }
  return effort;
}

}  // namespace kwise::detail
