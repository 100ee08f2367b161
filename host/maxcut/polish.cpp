#include <kwise/maxcut.hpp>

#include "host/core/dispatch.hpp"
#include "host/maxcut/climb.hpp"
#include "host/maxcut/reduction.hpp"
#include "host/maxcut/search.hpp"
#include "kernels/anneal/gpu_annealing.hpp"

namespace kwise::maxcut {
namespace {

using detail::max_effort;
using detail::side_list;

/// Thrown while a search is still being set up.
struct stopped_early {};

class polisher {
public:
  polisher(const executor& where, detail::edge_view edges, bool is_weighted, side_list start,
           detail::search_watch& watch, std::uint64_t seed, const std::function<void()>& look_up)
      : where_(where),
        watch_(watch),
        of_children_(detail::backend_for<detail::anneal_backend>(
            std::holds_alternative<reference>(where) ? where : cpu{1})),
        search_(edges, is_weighted, {nullptr, *of_children_, threads_for(where)}, watch, look_up),
        shape_(detail::shape_of(search_.graph())),
        walks_(is_weighted && detail::suits_tabu(search_.graph())),
        start_{edges.cut(start), std::move(start)},
        seed_(seed) {}

  /// Returns where the populations will run. `automatic` takes a GPU only if they would fill it.
  std::string_view choose_backend(const polish_options& options) {
    const auto a_second = static_cast<double>(detail::default_effort(search_.graph(), walks_));
    const double effort = options.seconds > 0
                              ? std::clamp<double>(options.seconds * a_second, 1, max_effort)
                          : options.effort != 0 ? static_cast<double>(options.effort)
                                                : a_second;
    const bool fills = detail::fills_a_gpu(
        search_.graph(), plan_for(static_cast<std::uint64_t>(effort)).populations);
    const executor resolved = detail::resolve_for(where_, fills ? effort / a_second : 0);
    of_populations_ = detail::backend_for<detail::anneal_backend>(resolved);
    search_.anneal_on(*of_populations_);
    return name(resolved);
  }

  struct outcome {
    detail::scored_cut best;
    std::uint64_t effort;
    bool complete;
  };

  outcome run(std::uint64_t effort) {
    if (effort == 0) effort = detail::default_effort(search_.graph(), walks_);
    const detail::search_plan plan = plan_for(effort);
    const double began = watch_.elapsed();
    watch_.passes = {0, plan.populations * plan.passes + plan.walks * plan.walk_passes};
    detail::scored_cut best = search_.run(plan, seed_, &start_);
    annealing_pace_ = search_.annealing_seconds / plan.annealing_work();
    recombining_pace_ =
        (watch_.elapsed() - began - search_.annealing_seconds) / plan.recombining_work();
    return {std::move(best), effort, !watch_.has_stopped()};
  }

  /// Times ever longer runs, and spends what is left on one run at the measured pace.
  outcome run_within(double budget) {
    outcome kept = run(1);
    std::uint64_t longest = 1;
    const auto attempt = [&](std::uint64_t effort) {
      outcome next = run(effort);
      longest = effort;
      if (next.best.weight + (next.complete ? 1 : 0) > kept.best.weight) kept = std::move(next);
    };
    while (!watch_.has_stopped()) {
      const std::uint64_t effort = std::min(affordable(budget / 20), 16 * longest);
      if (effort < 2 * longest) break;
      attempt(effort);
    }
    const std::uint64_t effort = affordable(0.92 * (budget - watch_.elapsed()));
    if (!watch_.has_stopped() && effort > longest) attempt(effort);
    if (watch_.has_stopped() && watch_.elapsed() < watch_.deadline) kept.complete = false;
    return kept;
  }

private:
  static unsigned threads_for(const executor& where) {
    const unsigned threads = detail::host_threads(where);
    return threads != 0 ? threads : detail::usual_threads();
  }

  detail::search_plan plan_for(std::uint64_t effort) const {
    return detail::plan_for(effort, search_.graph(), shape_, walks_);
  }

  std::uint64_t affordable(double seconds) const {
    std::uint64_t effort = 0;
    for (std::uint64_t step = max_effort / 2; step != 0; step /= 2) {
      const detail::search_plan plan = plan_for(effort + step);
      const double needed =
          annealing_pace_ * plan.annealing_work() + recombining_pace_ * plan.recombining_work();
      effort += needed <= seconds ? step : 0;
    }
    return effort;
  }

  const executor& where_;
  detail::search_watch& watch_;
  std::unique_ptr<detail::anneal_backend> of_populations_;
  std::unique_ptr<detail::anneal_backend> of_children_;
  detail::cut_search search_;
  detail::graph_shape shape_;
  bool walks_;
  detail::scored_cut start_;
  std::uint64_t seed_;
  double annealing_pace_ = 0;
  double recombining_pace_ = 0;
};

/// One polish, from its start to its last climb.
class polish_job {
public:
  polish_job(const graph& input, std::span<const std::uint8_t> start, const polish_options& options)
      : input_(input),
        start_(start),
        options_(options),
        watch_(options.on_progress),
        part_(detail::edges_of(input)),
        edges_(part_.edges()) {
    // A machine that slows down is allowed a little more, since a run that is cut short cannot be
    // replayed.
    if (options.seconds > 0) watch_.deadline = 1.1 * options.seconds + 0.002;
  }

  polished run(const executor& where) {
    result_ = {0,
               0,
               {start_.begin(), start_.end()},
               std::max<std::uint64_t>(options_.effort, 1),
               true,
               name(detail::resolve_for(where, 0))};
    side_list sides = part_.restrict(start_);
    try {
      if (has_time_to_search(sides)) {
        side_list found = searched(where);
        if (result_.complete || edges_.cut(found) > edges_.cut(sides)) sides = std::move(found);
      }
    } catch (const stopped_early&) {
      result_.complete = false;
    }
    detail::exact_sum cut = climbed(sides, true);
    // The search sees decimal weights rounded, and so may miss what makes the start better. So may
    // a climb, which sees a sum of entries rounded.
    const detail::exact_sum first =
        input_.has_integer_weights() ? cut : detail::exact_cut(input_, start_);
    if (cut < first) cut = climbed(sides = part_.restrict(start_), false);
    if (cut < first) cut = adopted(sides = part_.restrict(start_));
    // So that seeds find the different answers of a degenerate problem. A search of a large one
    // differs by itself.
    if (result_.complete && edges_.size() <= 1U << (has_annealed_ ? 12 : 18)) {
      side_list other = sides;
      detail::wander(edges_, other, options_.seed);
      const detail::exact_sum moved = climbed(other, false);
      cut = moved < cut ? adopted(sides) : moved;
    }
    result_.cut = cut.below();
    result_.guarantee =
        detail::lower_claim(input_, std::min(cut, detail::exact_guarantee(input_, result_.sides)));
    return std::move(result_);
  }

private:
  /// Setting a search up takes as long as 20 to 80 passes of a climb. If one pass shows that the
  /// time may not do, the climb goes on first, so that there is an answer.
  bool has_time_to_search(side_list& sides) {
    if (options_.seconds == 0 || edges_.size() < 1U << 15) return true;
    const double began = watch_.elapsed();
    const bool is_settled = detail::climb(input_, edges_, sides, true, [] { return true; });
    const double pass =
        (watch_.elapsed() - began) / (is_settled && !input_.has_integer_weights() ? 2 : 1);
    const auto fit = [&](double passes) {
      return watch_.elapsed() + passes * pass < options_.seconds;
    };
    // The last climb and the recount come after a stop.
    watch_.deadline -= std::min(4 * pass, options_.seconds / 10);
    if (fit(80)) return true;
    detail::climb(input_, edges_, sides, true, [&] { return watch_.must_stop(); });
    result_.complete = fit(20);
    return result_.complete;
  }

  side_list searched(const executor& where) {
    if (edges_.vertices <= detail::most_enumerated)
      return detail::enumerated_best(edges_, options_.seed);
    // A small graph is set up at once, and then has a better answer to give.
    const auto look_up = [&] {
      if (edges_.size() >= 1U << 15 && watch_.must_stop()) throw stopped_early{};
    };
    const detail::reduction reduced(edges_, look_up);
    const detail::edge_view core = reduced.core();
    side_list start = reduced.restrict(part_.restrict(start_));
    if (core.size() == 0) return reduced.lift(std::move(start));
    if (core.vertices <= detail::most_enumerated)
      return reduced.lift(detail::enumerated_best(core, options_.seed));
    const bool is_weighted = std::ranges::any_of(edges_.weights, [&](std::int64_t weight) {
      return std::abs(weight) != std::abs(edges_.weights[0]);
    });
    polisher work(where, core, is_weighted, std::move(start), watch_, options_.seed, look_up);
    look_up();
    has_annealed_ = true;
    result_.backend = work.choose_backend(options_);
    polisher::outcome found =
        options_.seconds > 0 ? work.run_within(options_.seconds) : work.run(options_.effort);
    result_.effort = found.effort;
    result_.complete = found.complete;
    return reduced.lift(std::move(found.best.sides));
  }

  /// Even after a stop, it goes on for some thousandths of a second.
  detail::exact_sum climbed(side_list& sides, bool in_units_first) {
    std::uint64_t visited = 0;
    const auto must_stop = [&] {
      return (visited += edges_.size()) > 1U << 19 && watch_.must_stop();
    };
    if (!detail::climb(input_, edges_, sides, in_units_first, must_stop)) result_.complete = false;
    return adopted(sides);
  }

  /// Returns their cut.
  detail::exact_sum adopted(const side_list& sides) {
    part_.spread(sides, result_.sides);
    return detail::exact_cut(input_, result_.sides);
  }

  const graph& input_;
  std::span<const std::uint8_t> start_;
  const polish_options& options_;
  detail::search_watch watch_;
  detail::connected_part part_;
  detail::edge_view edges_;
  polished result_;
  bool has_annealed_ = false;
};

}  // namespace

polished polish(const executor& where, const graph& input, std::span<const std::uint8_t> start,
                const polish_options& options) {
  if (options.effort > max_effort)
    detail::refuse("the effort must be at most 2^32, not ", options.effort);
  if (!(options.seconds >= 0 && options.seconds < 1e9))
    detail::refuse("the time must be from 0 to 10^9 seconds");
  if (options.effort != 0 && options.seconds != 0)
    detail::refuse("give either an effort or a time, not both");
  detail::check_start(input, start);
  return polish_job(input, start, options).run(where);
}

}  // namespace kwise::maxcut
