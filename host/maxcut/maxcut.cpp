#include <chrono>
#include <cmath>
#include <kwise/maxcut.hpp>
#include <utility>

#include "host/maxcut/bound.hpp"
#include "host/maxcut/edges.hpp"
#include "host/sweep/ranks.hpp"

namespace kwise::maxcut {
namespace {

void check_k(unsigned k) {
  if (k == 1)
    detail::refuse("Max-Cut needs k of at least 2: with k = 1 all vertices take one side");
}

result from_search(const graph& input, sweep_result search) {
  result answer{0, 0, std::move(search.assignment), search.seed, {}};
  if (!search.seed_words.empty())
    answer.cut = input.has_integer_weights() ? static_cast<long double>(search.value)
                                             : input.cut(answer.sides);
  answer.guarantee = detail::lower_claim(input, detail::exact_guarantee(input, answer.sides));
  search.unit_exponent = std::ilogb(input.unit());
  search.whole_weights = input.has_integer_weights();
  answer.search = std::move(search);
  return answer;
}

void check_options_suit_method(const graph& input, const solve_options& options) {
  if (options.method != method::polish &&
      (options.polish.effort != 0 || options.polish.seconds != 0))
    detail::refuse("time and effort need the method \"polish\"");
  if (!options.start.empty()) {
    if (options.method != method::polish) detail::refuse("a start needs the method \"polish\"");
    detail::check_start(input, options.start);
  }
  if (options.method != method::sweep && options.sweep.shard.count != 1)
    detail::refuse("a shard needs the method \"sweep\"");
}

/// Runs the method up to any polish.
result start_of(const executor& where, const graph& input, const solve_options& options) {
  const sweep_options& seeds = options.sweep;
  if (options.method == method::polish || options.method == method::sweep) {
    return detail::failing_together(seeds, [&](const sweep_options& watched) {
      check_options_suit_method(input, options);
      return sweep(where, input, watched);
    });
  }
  check_options_suit_method(input, options);
  if (seeds.top != 1 || seeds.histogram || !seeds.checkpoint.empty())
    detail::refuse("top, histogram and checkpoint need a method that visits every seed");
  return options.method == method::greedy ? greedy(input)
                                          : descend(where, input, seeds.k != 0 ? seeds.k : 2);
}

}  // namespace

result sweep(const executor& where, const graph& input, const sweep_options& options) {
  return detail::failing_together(options, [&](const sweep_options& watched) {
    check_k(watched.k);
    const auto salt = static_cast<std::uint64_t>(std::ilogb(input.unit()));
    return from_search(input, detail::sweep_terms(where, input, watched, salt));
  });
}

result descend(const executor& where, const graph& input, unsigned k) {
  check_k(k);
  return from_search(input, detail::descend_terms(where, input, k));
}

// Each vertex takes the side that cuts at least half of its weight to earlier vertices, so the cut
// has at least half of the total. The edges are sorted by their lower ends. The gain of a vertex is
// therefore complete by the time that its edges to later vertices come up.
result greedy(const graph& input) {
  const detail::compact_graph compact(detail::edges_of(input));
  const detail::edge_view edges = compact.edges();
  std::vector<std::int64_t> gain_on_side_1(edges.vertices);
  for (std::size_t edge = 0; edge < edges.size(); ++edge)
    gain_on_side_1[edges.high(edge)] +=
        gain_on_side_1[edges.low(edge)] > 0 ? -edges.weights[edge] : edges.weights[edge];
  detail::side_list sides;
  for (const std::int64_t gain : gain_on_side_1) sides.push_back(gain > 0 ? 1 : 0);
  result answer;
  answer.sides.resize(input.vertices());
  compact.spread(sides, answer.sides);
  answer.cut = input.cut(answer.sides);
  answer.guarantee = detail::lower_claim(input, detail::exact_guarantee(input, answer.sides));
  return answer;
}

polished polish(const executor& where, const graph& input, const polish_options& options) {
  return solve(where, input, {.polish = options});
}

proven_bound upper_bound(const graph& input) {
  const auto [value, note] = detail::bound_of(input);
  return {detail::upper_claim(input, value), note};
}

solution solve(const executor& where, const graph& input, const solve_options& options) {
  auto lap = [last = std::chrono::steady_clock::now()]() mutable {
    const auto began = std::exchange(last, std::chrono::steady_clock::now());
    return std::chrono::duration<double>(last - began).count();
  };
  result start = start_of(where, input, options);
  const std::string_view first_backend =
      options.method == method::greedy ? "cpu" : start.search.backend;
  solution found{{start.cut, start.guarantee, start.sides, 0, start.search.complete, first_backend},
                 std::move(start),
                 {},
                 lap()};
  if (!options.start.empty() && (found.sides.empty() || !(detail::exact_cut(input, options.start) <
                                                          detail::exact_cut(input, found.sides)))) {
    found.sides.assign(options.start.begin(), options.start.end());
    found.cut = input.cut(found.sides);
  }
  if (!found.complete) return found;
  std::optional<detail::exact_bound> bound;
  if (options.bound) {
    bound = detail::bound_of(input);
    found.bound = {detail::upper_claim(input, bound->value), bound->note};
    found.bound_seconds = lap();
  }
  const auto reaches_bound = [&] {
    return bound && found.sides.size() == input.vertices() &&
           !(detail::exact_cut(input, found.sides) < bound->value);
  };
  found.reached = reaches_bound();
  if (options.method != method::polish) return found;
  if (options.before_polish) options.before_polish();
  polish_options rest = options.polish;
  // A time of 0 would ask for the default effort, so a spent time becomes a tiny one.
  constexpr double least_seconds = 1e-6;
  if (rest.seconds > 0) rest.seconds = std::max(rest.seconds - found.search_seconds, least_seconds);
  static_cast<polished&>(found) = polish(where, input, found.sides, rest);
  if (first_backend == "cuda") found.backend = first_backend;
  found.reached = reaches_bound();
  found.polish_seconds = lap();
  return found;
}

}  // namespace kwise::maxcut
