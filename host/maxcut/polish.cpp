#include "host/maxcut/polish.hpp"

#include <kwise/maxcut.hpp>

#include "host/dispatch.hpp"

namespace kwise::maxcut {
namespace {

using detail::activity;
using detail::anneal_schedule;
using detail::incumbent;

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

  /// Depends on nothing but the start, the seed and the effort, unless it is stopped or late.
  outcome run(std::uint64_t effort, double deadline) {
    outcome result{start_, effort, true};
    keys_ = detail::number_stream(options_.seed);
    passes_ = {0, effort * anneal_schedule::passes_per_effort};
    deadline_ = deadline;
    planned_ = deadline == no_deadline ? 0 : pace_.seconds_for(schedule_.work(effort));
    hurried_ = false;
    pace_.skip();
    for (const detail::anneal_round& round : schedule_.rounds(effort)) {
      std::ranges::transform(result.best.sides(), sides_.begin(),
                             [](std::uint64_t side) { return 0 - side; });
      annealer_->load(sides_);
      pace_.record(activity::round);
      const bool cooled = cool(round);
      result.complete = cooled && !hurried_;
      annealer_->store(sides_);
      const detail::ranking ranks(graph_, sides_);
      pace_.record(activity::round, 0);
      result.best.merge(sides_, ranks, cooled ? round.merges : 1);
      pace_.record(activity::merge, round.merges);
      if (!cooled) break;
    }
    result.best.climb();
    pace_.record(activity::round, 0);
    return result;
  }

  /// Times ever longer runs, and spends what is left on one run at the measured pace.
  outcome run_within(double budget) {
    outcome kept = run(1, no_deadline);
    std::uint64_t longest = 1;
    const auto attempt = [&](std::uint64_t effort, double deadline) {
      outcome next = run(effort, deadline);
      longest = effort;
      if (next.best.cut() + (next.complete ? 1 : 0) > kept.best.cut()) kept = std::move(next);
    };
    while (!cancelled_) {
      const std::uint64_t effort = std::min(affordable(budget / 25), 16 * longest);
      if (effort < 2 * longest) break;
      attempt(effort, no_deadline);
    }
    const std::uint64_t effort = affordable(0.9 * (budget - pace_.elapsed()));
    // A machine that slows down is allowed a little more, since a run that is hurried cannot be
    // replayed.
    if (!cancelled_ && effort > longest) attempt(effort, 1.15 * budget + 0.05);
    if (cancelled_) kept.complete = false;
    return kept;
  }

  outcome run() {
    if (options_.seconds > 0) return run_within(options_.seconds);
    return run(options_.effort != 0 ? options_.effort : schedule_.default_effort(), no_deadline);
  }

  const std::vector<std::uint32_t>& original_vertices() const { return graph_.original; }

private:
  static constexpr double no_deadline = std::numeric_limits<double>::infinity();

  std::uint64_t affordable(double seconds) const {
    std::uint64_t effort = 0;
    for (std::uint64_t step = anneal_schedule::max_effort / 2; step != 0; step /= 2)
      effort += pace_.seconds_for(schedule_.work(effort + step)) <= seconds ? step : 0;
    return effort;
  }

  bool cool(const detail::anneal_round& round) {
    const std::uint64_t batch =
        std::min<std::uint64_t>(detail::divide_up(1U << 22, graph_.arcs.size()), 4096);
    for (std::uint64_t step = 0, pass = 0; step < round.steps; ++step) {
      const detail::anneal_temperature temperature = schedule_.temperature(step, round.steps);
      annealer_->set(temperature);
      pace_.record(activity::temperature);
      while (pass < round.end_of(step)) {
        cancelled_ = options_.on_progress && !options_.on_progress(passes_);
        if (cancelled_ || pace_.elapsed() > deadline_) {
          quench(temperature);
          return false;
        }
        const std::uint64_t count = std::min(
            {batch, round.generation - pass % round.generation, round.end_of(step) - pass});
        // Leaving out passes all along the cooling costs less than leaving out its cold end.
        if (is_late()) {
          hurried_ = true;
          passes_.done += count;
        } else {
          if (pass % round.generation == 0 && pass != 0) select();
          anneal(count);
        }
        pass += count;
      }
    }
    return true;
  }

  bool is_late() const {
    const double left =
        static_cast<double>(passes_.total - passes_.done) / static_cast<double>(passes_.total);
    return pace_.elapsed() + left * planned_ > deadline_;
  }

  void anneal(std::uint64_t count) {
    std::vector<std::uint64_t> keys(count);
    std::ranges::generate(keys, std::ref(keys_));
    annealer_->run(keys);
    passes_.done += count;
    pace_.record(activity::pass, count);
  }

  /// Warm replicas are poor cuts, so a stop cools them at once.
  void quench(const detail::anneal_temperature& from) {
    for (unsigned halvings = 1; halvings <= 4; ++halvings) {
      annealer_->set({from.floor >> halvings, from.excess >> halvings});
      anneal(1);
    }
  }

  void select() {
    annealer_->store(sides_);
    detail::replace_worst({graph_, sides_}, sides_);
    annealer_->load(sides_);
    pace_.record(activity::selection);
  }

  detail::pace pace_;
  const polish_options& options_;
  detail::coloured_graph graph_;
  anneal_schedule schedule_;
  incumbent start_;
  std::unique_ptr<detail::annealer> annealer_;
  std::vector<std::uint64_t> sides_ = std::vector<std::uint64_t>(graph_.vertices());
  detail::number_stream keys_{0};
  progress passes_{};
  double deadline_ = no_deadline;
  double planned_ = 0;
  bool hurried_ = false;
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

  polished result{0,
                  input.total_weight() / 2,
                  {start.begin(), start.end()},
                  std::max<std::uint64_t>(options.effort, 1),
                  true};
  // A pass over fewer edges is over before a GPU has launched it.
  constexpr std::uint64_t edges_for_a_gpu = 1U << 20;
  const executor resolved =
      input.edges() < edges_for_a_gpu ? detail::resolve_for(where, 0) : resolve(where);
  result.backend = name(resolved);
  if (input.edges() == 0) return result;
  polisher work(resolved, input, start, options);
  const polisher::outcome found = work.run();
  for (std::size_t i = 0; i < found.best.sides().size(); ++i)
    result.sides[work.original_vertices()[i]] = found.best.sides()[i];
  result.cut = input.cut(result.sides);
  result.effort = found.effort;
  result.complete = found.complete;
  return result;
}

}  // namespace kwise::maxcut
