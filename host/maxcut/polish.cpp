#include "host/maxcut/polish.hpp"

#include <chrono>
#include <kwise/maxcut.hpp>

#include "host/dispatch.hpp"

namespace kwise::maxcut {
namespace {

using detail::anneal_schedule;
using detail::incumbent;
using clock = std::chrono::steady_clock;

class polisher {
public:
  polisher(const executor& where, const graph& input, std::span<const std::uint8_t> start,
           const polish_options& options)
      : options_(options),
        graph_(input),
        schedule_(graph_),
        start_(graph_, start),
        annealer_(detail::backend_for(where)->open_annealer(graph_)) {}

  struct outcome {
    incumbent best;
    std::uint64_t effort;
    bool complete;
  };

  /// Depends on nothing but the start, the seed and the effort, unless it is stopped.
  outcome run(std::uint64_t effort, double deadline) {
    outcome result{start_, effort, true};
    detail::number_stream keys(options_.seed);
    progress passes{0, effort * anneal_schedule::passes_per_effort};
    std::vector<std::uint64_t> sides(graph_.vertices());
    for (detail::anneal_round round : schedule_.rounds(effort)) {
      std::transform(result.best.sides().begin(), result.best.sides().end(), sides.begin(),
                     [](std::uint64_t side) { return 0 - side; });
      annealer_->load(sides);
      result.complete = cool(round, keys, passes, deadline);
      annealer_->store(sides);
      result.best.merge(sides, result.complete ? round.merges : 1);
      if (!result.complete) break;
    }
    result.best.climb();
    return result;
  }

  /// Times ever longer runs, and spends what is left on one run at the measured pace.
  outcome run_within(double budget) {
    std::optional<outcome> last;
    double pace = no_deadline;
    for (std::uint64_t effort = 1;;
         effort = std::clamp(affordable(budget / 20, pace), effort + 1, 16 * effort)) {
      const double started = elapsed();
      last.emplace(run(effort, no_deadline));
      const double took = elapsed() - started;
      pace = took / static_cast<double>(schedule_.cost(effort));
      if (!last->complete || took > budget / 32 || effort > anneal_schedule::max_effort / 16) break;
    }
    const std::uint64_t effort = affordable(0.9 * (budget - elapsed()), pace);
    if (!last->complete || effort <= last->effort) return *last;
    // A machine that slows down is allowed a little more, since a run that is cut short cannot be
    // replayed.
    outcome longest = run(effort, 1.15 * budget + 0.05);
    if (longest.best.cut() + (longest.complete ? 1 : 0) > last->best.cut()) return longest;
    return {last->best, last->effort, !cancelled_};
  }

  outcome run() {
    if (options_.seconds > 0) return run_within(options_.seconds);
    return run(options_.effort != 0 ? options_.effort : schedule_.default_effort(), no_deadline);
  }

  const std::vector<std::uint32_t>& original_vertices() const { return graph_.original; }

private:
  static constexpr double no_deadline = std::numeric_limits<double>::infinity();

  double elapsed() const { return std::chrono::duration<double>(clock::now() - started_).count(); }

  std::uint64_t affordable(double seconds, double pace) const {
    std::uint64_t effort = 0;
    for (std::uint64_t step = anneal_schedule::max_effort / 2; step != 0; step /= 2)
      effort += pace * static_cast<double>(schedule_.cost(effort + step)) <= seconds ? step : 0;
    return effort;
  }

  bool cool(const detail::anneal_round& round, detail::number_stream& keys, progress& passes,
            double deadline) {
    const std::uint64_t batch_size =
        std::min<std::uint64_t>(detail::divide_up(1U << 22, graph_.arcs.size()), 4096);
    std::vector<detail::anneal_pass> batch;
    for (std::uint64_t pass = 0; pass < round.passes; passes.done += batch.size()) {
      cancelled_ = options_.on_progress && !options_.on_progress(passes);
      const bool stop = cancelled_ || elapsed() > deadline;
      batch.clear();
      for (; !stop && batch.size() < batch_size && pass < round.passes; ++pass)
        batch.push_back({keys(), round.scale_at(pass)});
      // Warm replicas are poor cuts, so a stop cools them at once.
      for (unsigned halvings = 1; stop && halvings <= 4; ++halvings)
        batch.push_back({keys(), round.scale_at(pass) >> halvings});
      annealer_->run(batch);
      if (stop) return false;
    }
    return true;
  }

  clock::time_point started_ = clock::now();
  const polish_options& options_;
  detail::coloured_graph graph_;
  anneal_schedule schedule_;
  incumbent start_;
  std::unique_ptr<detail::annealer> annealer_;
  bool cancelled_ = false;
};

}  // namespace

polished polish(const executor& where, const graph& input, std::span<const std::uint8_t> start,
                const polish_options& options) {
  if (options.effort > anneal_schedule::max_effort)
    detail::refuse("the effort must be at most 2^32, not ", options.effort);
  if (!(options.seconds >= 0 && options.seconds < 1e9))
    detail::refuse("the time must be from 0 to 10^9 seconds");
  if (options.effort != 0 && options.seconds != 0)
    detail::refuse("give either an effort or a time, not both");
  if (start.size() != input.vertices())
    detail::refuse("the start has ", start.size(), " sides for ", input.vertices(), " vertices");
  if (std::ranges::any_of(start, [](std::uint8_t side) { return side > 1; }))
    detail::refuse("the sides of the start must be 0 or 1");

  polished result{
      0, {start.begin(), start.end()}, std::max<std::uint64_t>(options.effort, 1), true};
  if (input.edges() == 0) return result;
  polisher work(where, input, start, options);
  const polisher::outcome found = work.run();
  for (std::size_t i = 0; i < found.best.sides().size(); ++i)
    result.sides[work.original_vertices()[i]] = found.best.sides()[i];
  result.cut = input.cut(result.sides);
  result.effort = found.effort;
  result.complete = found.complete;
  return result;
}

}  // namespace kwise::maxcut
