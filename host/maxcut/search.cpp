#include "host/maxcut/search.hpp"

#include <numeric>

#include "host/maxcut/enumeration.hpp"
#include "host/maxcut/reduction.hpp"
#include "kernels/anneal/replicas.hpp"
#include "kernels/runtime/threads.hpp"

namespace kwise::detail {
namespace {

/// A batch is the annealing between two looks at the clock. This many arcs take a CPU, or a block
/// of a GPU, some milliseconds. On a tiny graph the fixed cost of a pass sets the limit instead.
constexpr std::uint64_t arcs_per_batch = 1U << 23;
constexpr std::uint64_t most_passes_per_batch = 4096;
/// After a stop, the replicas get one pass at each of this many halvings of the temperature.
constexpr unsigned quench_halvings = 4;
/// A child takes as many parents as leave it this percentage of the vertices. More parents find
/// more, and smaller children are solved better.
constexpr std::size_t child_percent = 30;
/// There are many children, so only those of up to 256 cuts are enumerated.
constexpr std::size_t most_enumerated_in_child = 9;
/// With more parents each, the winners would all be alike after one generation.
constexpr std::size_t bred_parents = 4;
/// One tabu run of each patience starts from the best cut so far. The others start at random.
constexpr std::size_t tabu_runs_from_best = 2;
/// Slight edges are left out of the annealing only if the others weigh this many times as much.
constexpr std::uint64_t least_ratio_to_slight = 8;

void sort_best_first(std::vector<scored_cut>& cuts) {
  std::ranges::stable_sort(cuts, std::greater(), &scored_cut::weight);
}

std::vector<const scored_cut*> pointers_to(const std::vector<scored_cut>& cuts) {
  std::vector<const scored_cut*> pointers(cuts.size());
  std::iota(pointers.begin(), pointers.end(), cuts.data());
  return pointers;
}

/// Derives an unrelated seed for each index. It is that number of the seed's `number_stream`.
std::uint64_t seed_for(std::uint64_t seed, std::uint64_t index) {
  return mix64(seed + (index + 1) * golden_gamma);
}

/// If most edges are slight and their sum is small, the annealer gets the graph without them. It is
/// then faster, and its temperatures suit the heavy edges. Cuts are still compared and recombined
/// on all edges.
coloured_graph annealed_graph(edge_view edges, const std::vector<bool>& slight,
                              const cancellation_poll& poll_cancellation) {
  std::uint64_t slight_weight = 0;
  std::uint64_t other_weight = 0;
  std::size_t slight_count = 0;
  for (std::size_t edge = 0; edge < slight.size(); ++edge) {
    (slight[edge] ? slight_weight : other_weight) += magnitude_of(edges.weights[edge]);
    slight_count += slight[edge] ? 1U : 0U;
  }
  if (2 * slight_count <= edges.size() || slight_weight > other_weight / least_ratio_to_slight)
    return coloured_graph(edges, poll_cancellation);
  edge_list others{edges.vertices};
  for (std::size_t edge = 0; edge < edges.size(); ++edge) {
    if (!slight[edge]) others.add(edges.low(edge), edges.high(edge), edges.weights[edge]);
  }
  return coloured_graph(others.view(), poll_cancellation);
}

}  // namespace

cut_search::cut_search(edge_view edges, bool is_weighted, search_resources resources,
                       search_watch& watch, const cancellation_poll& poll_cancellation)
    : edges_(edges),
      resources_(resources),
      watch_(watch),
      is_weighted_(is_weighted),
      slight_(is_weighted ? slight_edges(edges) : std::vector<bool>()),
      graph_(annealed_graph(edges, slight_, poll_cancellation)),
      cooling_(graph_) {}

scored_cut cut_search::run(const search_plan& plan, std::uint64_t seed, const scored_cut* start) {
  annealing_seconds_ = 0;
  if (!annealer_) annealer_ = resources_.population_backend->open_annealer(graph_);
  std::vector<scored_cut> pool;
  do {
    add_winners(pool, plan, seed);
  } while (pool.size() < plan.populations && !watch_.has_stopped());
  add_tabu_cuts(pool, plan, seed, start);
  sort_best_first(pool);
  // A start that is worse than every winner has nothing to add.
  if (start != nullptr && start->weight >= pool.back().weight) pool.push_back(*start);
  for (unsigned generation = 0; generation < plan.generations && pool.size() > 2; ++generation)
    breed(pool, plan, seed_for(~seed, generation));
  return recombine_all(std::move(pool), plan, seed);
}

void cut_search::on_threads(std::uint64_t count,
                            const std::function<void(std::uint64_t)>& work) const {
  for_each_piece(
      resources_.threads, count, [&](std::uint64_t i, unsigned) { work(i); },
      [&] { watch_.must_stop(); });
}

// Anneals as many further populations as the annealer takes at a time, from random sides, and adds
// the winner of each to the pool.
void cut_search::add_winners(std::vector<scored_cut>& pool, const search_plan& plan,
                             std::uint64_t seed) {
  const double began = watch_.elapsed();
  const std::size_t first = pool.size();
  const std::size_t vertices = graph_.vertices();
  std::vector<std::uint64_t> seeds(
      std::min<std::uint64_t>(annealer_->capacity(), plan.populations - first));
  std::vector<std::uint64_t> words(seeds.size() * vertices);
  for (std::size_t i = 0; i < seeds.size(); ++i) {
    number_stream random(seed_for(seed, first + i));
    seeds[i] = random();
    std::generate_n(&words[i * vertices], vertices, random);
  }
  annealer_->start(seeds, words);
  anneal(plan, seeds.size());
  annealer_->store(words);
  annealing_seconds_ += watch_.elapsed() - began;
  pool.resize(first + seeds.size());
  on_threads(seeds.size(), [&](std::uint64_t i) {
    pool[first + i] = recombine_all(
        best_replicas(std::span(words).subspan(i * vertices, vertices), plan.recombined), plan,
        seeds[i]);
  });
}

void cut_search::add_tabu_cuts(std::vector<scored_cut>& pool, const search_plan& plan,
                               std::uint64_t seed, const scored_cut* start) {
  if (plan.tabu_runs == 0 || watch_.must_stop()) return;
  if (!tabu_) tabu_ = tabu_search::of(edges_);
  const double began = watch_.elapsed();
  const auto best = std::ranges::max_element(pool, {}, &scored_cut::weight);
  const side_list best_sides =
      start != nullptr && start->weight > best->weight ? start->sides : best->sides;
  const std::size_t first = pool.size();
  pool.resize(first + plan.tabu_runs);
  const std::uint64_t flips = plan.tabu_passes * tabu_flips_per_pass(graph_, edges_.size());
  const std::uint64_t tabu_seed = seed + golden_gamma / 2;  // The populations use `seed` itself.
  on_threads(plan.tabu_runs, [&](std::uint64_t i) {
    const auto from = std::span(best_sides).first(i < tabu_runs_from_best ? best_sides.size() : 0);
    side_list sides =
        tabu_->run(from, flips, i, seed_for(tabu_seed, i), [&] { return watch_.must_stop(); });
    pool[first + i] = {edges_.cut(sides), std::move(sides)};
  });
  if (!is_child_) watch_.passes.done += plan.tabu_runs * plan.tabu_passes;
  watch_.must_stop();  // This reports the passes to the caller.
  annealing_seconds_ += watch_.elapsed() - began;
}

void cut_search::anneal(const search_plan& plan, std::size_t populations) {
  const std::uint64_t batch =
      std::min<std::uint64_t>(divide_up(arcs_per_batch, graph_.arcs.size()), most_passes_per_batch);
  std::vector<anneal_stage> stages;
  for (std::uint64_t pass = 0; pass < plan.passes; stages.clear()) {
    if (watch_.must_stop()) return quench(plan, pass, batch <= quench_halvings);
    const std::uint64_t first = pass;
    for (const std::uint64_t end = std::min(pass + batch, plan.passes); pass < end;
         pass += stages.back().passes)
      stages.push_back(cooling_.stage_at(plan, pass, end - pass));
    annealer_->run(stages);
    if (!is_child_) watch_.passes.done += populations * (pass - first);
  }
}

// Warm replicas are poor cuts, so a stopped annealing cools them in a few passes. If those would
// take more than a batch, it makes only the two coldest.
void cut_search::quench(const search_plan& plan, std::uint64_t pass, bool are_passes_long) {
  const anneal_temperature now = cooling_.stage_at(plan, pass, 1).temperature;
  std::vector<anneal_stage> stages;
  for (unsigned halvings = are_passes_long ? quench_halvings - 1 : 1; halvings <= quench_halvings;
       ++halvings)
    stages.push_back({{now.floor >> halvings, now.excess >> halvings}, pass++, 1, false});
  annealer_->run(stages);
}

// The annealer's weights may be rounded or incomplete, so the replicas are ranked on `edges_`.
std::vector<scored_cut> cut_search::best_replicas(std::span<const std::uint64_t> words,
                                                  unsigned count) const {
  std::vector<std::uint64_t> by_vertex(edges_.vertices);
  for (std::size_t i = 0; i < words.size(); ++i) by_vertex[graph_.original[i]] = words[i];
  cut_tally tally;
  for (std::size_t edge = 0; edge < edges_.size(); ++edge)
    tally.add(by_vertex[edges_.low(edge)] ^ by_vertex[edges_.high(edge)], edges_.weights[edge]);
  const ranking ranks = tally.finish();
  std::vector<scored_cut> best;
  for (const unsigned replica : std::span(ranks.order).first(count)) {
    best.push_back({ranks.cuts[replica], side_list(edges_.vertices)});
    std::ranges::transform(by_vertex, best.back().sides.begin(),
                           [replica](std::uint64_t word) { return word >> replica & 1; });
  }
  return best;
}

// Makes one generation: each cut is replaced by its recombination with a few random others.
void cut_search::breed(std::vector<scored_cut>& pool, const search_plan& plan,
                       std::uint64_t seed) const {
  std::vector<scored_cut> children(pool.size());
  on_threads(pool.size(), [&](std::uint64_t i) {
    if (watch_.must_stop()) {
      children[i] = pool[i];
      return;
    }
    number_stream random(seed_for(seed, i));
    std::vector<const scored_cut*> mates = pointers_to(pool);
    std::swap(mates[0], mates[i]);
    const std::size_t count = std::min(bred_parents, mates.size());
    for (std::size_t j = 1; j < count; ++j)
      std::swap(mates[j], mates[j + random() % (mates.size() - j)]);
    children[i] = solve_child(contract(std::span(mates).first(count)), plan, random());
  });
  pool = std::move(children);
}

// The cuts form a queue, with the best first. Those at its front are recombined, and the result
// joins its back, until one cut is left.
scored_cut cut_search::recombine_all(std::vector<scored_cut> cuts, const search_plan& plan,
                                     std::uint64_t seed) const {
  sort_best_first(cuts);
  for (std::uint64_t round = 0; cuts.size() > 1 && !watch_.must_stop(); ++round) {
    const contraction joined = contract(pointers_to(cuts));
    scored_cut child = solve_child(joined, plan, seed_for(seed, round));
    cuts.erase(cuts.begin(), cuts.begin() + static_cast<std::ptrdiff_t>(joined.parents()));
    cuts.push_back(std::move(child));
  }
  return std::move(*std::ranges::max_element(cuts, {}, &scored_cut::weight));
}

contraction cut_search::contract(std::span<const scored_cut* const> candidates) const {
  return {edges_, candidates, graph_.vertices(), graph_.vertices() * child_percent / 100, slight_};
}

scored_cut cut_search::solve_child(const contraction& joined, const search_plan& plan,
                                   std::uint64_t seed) const {
  const reduction reduced(joined.child());
  const edge_view core = reduced.core();
  if (core.size() == 0) return joined.lift(reduced.lift(side_list(core.vertices)));
  if (is_weighted_ && core.vertices <= most_enumerated_in_child)
    return joined.lift(reduced.lift(enumerated_best(core, seed)));
  cut_search child(core, is_weighted_, {&resources_.child_backend, resources_.child_backend, 1},
                   watch_);
  child.is_child_ = true;
  return joined.lift(
      reduced.lift(child.run(plan.for_child(child.graph().vertices()), seed, nullptr).sides));
}

}  // namespace kwise::detail
