// A polish improves a cut in three phases:
//
// 1. Search. The vertices whose sides follow from their neighbours' are removed (reduction.hpp).
//    If few are left, every cut is tried (enumeration.hpp). Otherwise annealing, tabu search and
//    recombination (search.hpp) run for the caller's effort or time (budget.hpp).
// 2. Climb. Single flips lead to a local optimum of the weights as given (climb.hpp).
// 3. Vary. The seed picks among cuts of equal weight.
//
// The search is a heuristic, and no promise rests on it. The result is recounted exactly, and is
// given up for the start if it is worse. In a local optimum each vertex has at least half of its
// weight cut, and so the whole graph has too. edges.hpp defines the terms.
#include <kwise/maxcut.hpp>

#include "host/core/dispatch.hpp"
#include "host/maxcut/budget.hpp"
#include "host/maxcut/climb.hpp"
#include "host/maxcut/enumeration.hpp"
#include "host/maxcut/reduction.hpp"

namespace kwise::detail {
namespace {

/// A run that is cut short cannot be replayed, so a machine that slows down may overrun the time by
/// this factor and these seconds before it is stopped.
constexpr double overrun_factor = 1.1;
constexpr double overrun_seconds = 0.002;

/// With fewer edges a search is set up almost at once. It is then never skipped or cancelled during
/// its setup, and so has a better answer to give.
constexpr std::size_t least_edges_of_slow_setup = 1U << 15;
/// Setting a search up takes as long as this range of passes of a climb.
constexpr double least_setup_passes = 20;
constexpr double most_setup_passes = 80;
/// The last climb and the recount come after a stop. The deadline is brought forward by this many
/// passes for them, but by no more than a tenth of the time.
constexpr double finishing_passes = 4;
constexpr double finishes_per_budget = 10;
/// The last climb ignores a stop until it has visited this many edges. That takes some
/// milliseconds, and brings a small graph to a local optimum.
constexpr std::uint64_t edges_climbed_despite_stop = 1U << 19;

/// Varying the result takes some passes, so larger graphs go without. The limit is lower after
/// annealing, whose results on a large graph already differ from seed to seed.
constexpr std::size_t most_varied_edges = 1U << 18;
constexpr std::size_t most_varied_edges_after_annealing = 1U << 12;

/// This is thrown to abandon a search that is still being set up.
struct setup_cancelled {};

bool has_weights_of_several_sizes(edge_view edges) {
  return std::ranges::any_of(edges.weights, [&](std::int64_t weight) {
    return std::abs(weight) != std::abs(edges.weights[0]);
  });
}

/// The state of one polish. A `side_list` here is a cut of `edges_`, which may lack the input's
/// isolated vertices. Those keep their sides from the start.
class polish_job {
public:
  polish_job(const executor& where, const graph& input, std::span<const std::uint8_t> start,
             const maxcut::polish_options& options)
      : where_(where),
        input_(input),
        start_(start),
        options_(options),
        watch_(options.on_progress),
        compact_(edges_of(input)),
        edges_(compact_.edges()) {
    if (options.seconds > 0) watch_.deadline = overrun_factor * options.seconds + overrun_seconds;
    result_.sides.assign(start.begin(), start.end());
    // A polish that needs no annealing reports this effort and back end.
    result_.effort = std::max<std::uint64_t>(options.effort, 1);
    result_.backend = name(resolve_for(where, 0));
  }

  maxcut::polished run() {
    side_list sides = start_sides();
    if (prepare_for_deadline(sides)) search_phase(sides);
    climb_phase(sides);
    vary_phase(sides);
    result_.cut = cut_.below();
    result_.guarantee = lower_claim(input_, std::min(cut_, exact_guarantee(input_, result_.sides)));
    return std::move(result_);
  }

private:
  side_list start_sides() const { return compact_.restrict(start_); }

  /// Returns whether there is time to set a search up. It times one pass of a climb to find out.
  /// If that leaves a doubt, it finishes the climb first, so that there is an answer in any case.
  bool prepare_for_deadline(side_list& sides) {
    if (options_.seconds == 0 || edges_.size() < least_edges_of_slow_setup) return true;
    const double pass_seconds = time_one_pass(sides);
    const auto has_time_for = [&](double passes) {
      return watch_.elapsed() + passes * pass_seconds < options_.seconds;
    };
    watch_.deadline -=
        std::min(finishing_passes * pass_seconds, options_.seconds / finishes_per_budget);
    if (has_time_for(most_setup_passes)) return true;
    climb(input_, edges_, sides, climb_weights::scaled_first, [&] { return watch_.must_stop(); });
    result_.complete = has_time_for(least_setup_passes);
    return result_.complete;
  }

  double time_one_pass(side_list& sides) const {
    const double began = watch_.elapsed();
    const bool is_optimum =
        climb(input_, edges_, sides, climb_weights::scaled_first, [] { return true; });
    // To confirm an optimum of decimal weights takes one pass for each kind of weight.
    const int passes = is_optimum && !input_.has_integer_weights() ? 2 : 1;
    return (watch_.elapsed() - began) / passes;
  }

  /// The search begins at the start and not at `sides`, which may have climbed for a time that
  /// depends on the clock. A complete search always replaces them, so that it can be replayed.
  void search_phase(side_list& sides) {
    try {
      side_list found = search();
      if (result_.complete || edges_.cut(found) > edges_.cut(sides)) sides = std::move(found);
    } catch (const setup_cancelled&) {
      result_.complete = false;
    }
  }

  side_list search() {
    if (edges_.vertices <= most_enumerated) return enumerated_best(edges_, options_.seed);
    const cancellation_poll poll_cancellation = [&] {
      if (edges_.size() >= least_edges_of_slow_setup && watch_.must_stop()) throw setup_cancelled{};
    };
    const reduction reduced(edges_, poll_cancellation);
    return reduced.lift(
        search_core(reduced.core(), reduced.restrict(start_sides()), poll_cancellation));
  }

  side_list search_core(edge_view core, side_list start,
                        const cancellation_poll& poll_cancellation) {
    if (core.size() == 0) return start;
    if (core.vertices <= most_enumerated) return enumerated_best(core, options_.seed);
    budgeted_search budgeted(where_, core, has_weights_of_several_sizes(edges_), std::move(start),
                             options_, watch_, poll_cancellation);
    poll_cancellation();
    has_annealed_ = true;
    result_.backend = budgeted.choose_backend(where_);
    search_outcome found = budgeted.run();
    result_.effort = found.effort;
    result_.complete = found.complete;
    return std::move(found.best.sides);
  }

  /// Makes the result a local optimum that is at least as good as the start.
  void climb_phase(side_list& sides) {
    climb_and_record(sides, climb_weights::scaled_first);
    if (input_.has_integer_weights()) return;
    // The search saw decimal weights rounded, and may have missed what makes the start better.
    const exact_sum start_cut = exact_cut(input_, start_);
    if (!(cut_ < start_cut)) return;
    sides = start_sides();
    climb_and_record(sides, climb_weights::as_given);
    // Even this climb can lose, because an edge that the input lists twice has a rounded sum.
    if (!(cut_ < start_cut)) return;
    sides = start_sides();
    record(sides);
  }

  /// Lets different seeds find different answers to a problem that has many best cuts.
  void vary_phase(const side_list& sides) {
    const std::size_t most_edges =
        has_annealed_ ? most_varied_edges_after_annealing : most_varied_edges;
    if (!result_.complete || edges_.size() > most_edges) return;
    const exact_sum cut_before = cut_;
    side_list varied = sides;
    randomize_ties(edges_, varied, options_.seed);
    climb_and_record(varied, climb_weights::as_given);
    // A tie of the scaled weights may be a loss of the decimal ones.
    if (cut_ < cut_before) record(sides);
  }

  void climb_and_record(side_list& sides, climb_weights weights) {
    std::uint64_t visited_edges = 0;
    const auto must_stop = [&] {
      visited_edges += edges_.size();
      return visited_edges > edges_climbed_despite_stop && watch_.must_stop();
    };
    if (!climb(input_, edges_, sides, weights, must_stop)) result_.complete = false;
    record(sides);
  }

  /// Makes these sides the result, and recounts their cut.
  void record(const side_list& sides) {
    compact_.spread(sides, result_.sides);
    cut_ = exact_cut(input_, result_.sides);
  }

  const executor& where_;
  const graph& input_;
  std::span<const std::uint8_t> start_;
  const maxcut::polish_options& options_;
  search_watch watch_;
  compact_graph compact_;
  edge_view edges_;
  maxcut::polished result_;
  exact_sum cut_;  // the weight of `result_.sides`, once any have been recorded
  bool has_annealed_ = false;
};

}  // namespace
}  // namespace kwise::detail

namespace kwise::maxcut {

polished polish(const executor& where, const graph& input, std::span<const std::uint8_t> start,
                const polish_options& options) {
  if (options.effort > detail::max_effort)
    detail::refuse("the effort must be at most 2^32, not ", options.effort);
  if (!(options.seconds >= 0 && options.seconds < 1e9))
    detail::refuse("the time must be from 0 to 10^9 seconds");
  if (options.effort != 0 && options.seconds != 0)
    detail::refuse("give either an effort or a time, not both");
  detail::check_start(input, start);
  return detail::polish_job(where, input, start, options).run();
}

}  // namespace kwise::maxcut
