// Recombination is Houdayer and Martin's genetic renormalization.
#include "host/maxcut/search.hpp"

#include <numeric>

#include "host/maxcut/climb.hpp"
#include "host/maxcut/reduction.hpp"
#include "kernels/anneal/replicas.hpp"
#include "kernels/runtime/threads.hpp"

namespace kwise::detail {
namespace {

/// Between two looks at the clock. They take a CPU or a block of a GPU some thousandths of a
/// second.
constexpr std::uint64_t arcs_a_batch = 1U << 23;
/// A child takes as many parents as leave it this share of the vertices. More parents find more,
/// and smaller children are solved better.
constexpr std::size_t child_percent = 30;
/// With more parents each, the winners would all be alike after one generation.
constexpr std::size_t bred_parents = 4;
/// One of each style. The others start at random.
constexpr std::size_t walks_from_the_best = 2;

void sort_best_first(std::vector<scored_cut>& cuts) {
  std::ranges::stable_sort(cuts, std::greater(), &scored_cut::weight);
}

std::vector<const scored_cut*> pointers_to(const std::vector<scored_cut>& cuts) {
  std::vector<const scored_cut*> pointers(cuts.size());
  std::iota(pointers.begin(), pointers.end(), cuts.data());
  return pointers;
}

std::uint64_t seed_for(std::uint64_t seed, std::uint64_t index) {
  return mix64(seed + (index + 1) * golden_gamma);
}

/// Where most edges are slight and weigh little together, annealing is faster without them, and its
/// temperatures suit the others. Cuts are still compared and recombined on all edges.
coloured_graph annealed_graph(edge_view edges, const std::vector<bool>& slight,
                              const std::function<void()>& look_up) {
  std::uint64_t weights[2] = {};
  std::size_t count = 0;
  for (std::size_t edge = 0; edge < slight.size(); ++edge) {
    weights[slight[edge] ? 1 : 0] += magnitude_of(edges.weights[edge]);
    count += slight[edge] ? 1U : 0U;
  }
  if (2 * count <= edges.size() || weights[1] > weights[0] / 8)
    return coloured_graph(edges, look_up);
  edge_list others{edges.vertices};
  for (std::size_t edge = 0; edge < edges.size(); ++edge) {
    if (!slight[edge]) others.add(edges.low(edge), edges.high(edge), edges.weights[edge]);
  }
  return coloured_graph(others.view(), look_up);
}

}  // namespace

bool search_watch::must_stop() {
  if (has_stopped_ || std::this_thread::get_id() != owner_) return has_stopped_;
  try {
    if (elapsed() > deadline || (on_progress_ && !on_progress_(passes))) has_stopped_ = true;
  } catch (...) {
    has_stopped_ = true;
    throw;
  }
  return has_stopped_;
}

cut_search::cut_search(edge_view edges, bool is_weighted, search_places places, search_watch& watch,
                       const std::function<void()>& look_up)
    : edges_(edges),
      places_(places),
      watch_(watch),
      is_weighted_(is_weighted),
      slight_(is_weighted ? slight_edges(edges) : std::vector<bool>()),
      graph_(annealed_graph(edges, slight_, look_up)),
      cooling_(graph_) {}

scored_cut cut_search::run(const search_plan& plan, std::uint64_t seed, const scored_cut* start) {
  annealing_seconds = 0;
  if (!annealer_) annealer_ = places_.of_populations->open_annealer(graph_);
  std::vector<scored_cut> pool;
  do {
    add_winners(pool, plan, seed);
  } while (pool.size() < plan.populations && !watch_.has_stopped());
  add_walks(pool, plan, seed, start);
  sort_best_first(pool);
  // A start that is worse than every winner has nothing to add.
  if (start != nullptr && start->weight >= pool.back().weight) pool.push_back(*start);
  for (unsigned generation = 0; generation < plan.generations && pool.size() > 2; ++generation)
    breed(pool, plan, seed_for(~seed, generation));
  return tournament(std::move(pool), plan, seed);
}

/// Of the next populations, as many as the annealer takes at a time.
void cut_search::add_winners(std::vector<scored_cut>& pool, const search_plan& plan,
                             std::uint64_t seed) {
  const double began = watch_.elapsed();
  const std::size_t first = pool.size();
  const std::size_t vertices = graph_.vertices();
  std::vector<std::uint64_t> seeds(
      std::min<std::uint64_t>(annealer_->width(), plan.populations - first));
  std::vector<std::uint64_t> words(seeds.size() * vertices);
  for (std::size_t i = 0; i < seeds.size(); ++i) {
    number_stream random(seed_for(seed, first + i));
    seeds[i] = random();
    std::generate_n(&words[i * vertices], vertices, random);
  }
  annealer_->start(seeds, words);
  anneal(plan, seeds.size());
  annealer_->store(words);
  annealing_seconds += watch_.elapsed() - began;
  pool.resize(first + seeds.size());
  for_each_piece(places_.threads, seeds.size(), [&](std::uint64_t i, unsigned) {
    pool[first + i] = tournament(
        best_of(std::span(words).subspan(i * vertices, vertices), plan.recombined), plan, seeds[i]);
  });
}

/// The first two go on from the best cut so far, and the others start at random.
void cut_search::add_walks(std::vector<scored_cut>& pool, const search_plan& plan,
                           std::uint64_t seed, const scored_cut* start) {
  if (plan.walks == 0 || watch_.must_stop()) return;
  if (!tabu_) tabu_ = tabu_search::of(edges_);
  const double began = watch_.elapsed();
  const auto best = std::ranges::max_element(pool, {}, &scored_cut::weight);
  const side_list from =
      start != nullptr && start->weight > best->weight ? start->sides : best->sides;
  const std::size_t first = pool.size();
  pool.resize(first + plan.walks);
  for_each_piece(places_.threads, plan.walks, [&](std::uint64_t i, unsigned) {
    side_list sides =
        tabu_->walk(std::span(from).first(i < walks_from_the_best ? from.size() : 0),
                    plan.walk_passes * flips_a_pass(graph_, edges_.size()), i,
                    seed_for(seed + golden_gamma / 2, i), [&] { return watch_.must_stop(); });
    pool[first + i] = {edges_.cut(sides), std::move(sides)};
  });
  if (!is_child_) watch_.passes.done += plan.walks * plan.walk_passes;
  watch_.must_stop();  // reports them
  annealing_seconds += watch_.elapsed() - began;
}

void cut_search::anneal(const search_plan& plan, std::size_t populations) {
  const std::uint64_t batch =
      std::min<std::uint64_t>(divide_up(arcs_a_batch, graph_.arcs.size()), 4096);
  std::vector<anneal_step> steps;
  for (std::uint64_t pass = 0; pass < plan.passes; steps.clear()) {
    if (watch_.must_stop()) {
      // Warm replicas are poor cuts, so they are cooled at once, and faster if a pass is long.
      const anneal_temperature now = cooling_.step_at(plan, pass, 1).temperature;
      for (unsigned halvings = batch > 4 ? 1 : 3; halvings <= 4; ++halvings)
        steps.push_back({{now.floor >> halvings, now.excess >> halvings}, pass++, 1, false});
      return annealer_->run(steps);
    }
    const std::uint64_t first = pass;
    for (const std::uint64_t end = std::min(pass + batch, plan.passes); pass < end;
         pass += steps.back().passes)
      steps.push_back(cooling_.step_at(plan, pass, end - pass));
    annealer_->run(steps);
    if (!is_child_) watch_.passes.done += populations * (pass - first);
  }
}

std::vector<scored_cut> cut_search::best_of(std::span<const std::uint64_t> words,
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

/// Each cut makes way for its child with others, drawn at random.
void cut_search::breed(std::vector<scored_cut>& pool, const search_plan& plan,
                       std::uint64_t seed) const {
  std::vector<scored_cut> children(pool.size());
  for_each_piece(places_.threads, pool.size(), [&](std::uint64_t i, unsigned) {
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
    children[i] = solve(contract(std::span(mates).first(count)), plan, random());
  });
  pool = std::move(children);
}

/// The first cuts of a queue make way for their child at its end, until one is left.
scored_cut cut_search::tournament(std::vector<scored_cut> cuts, const search_plan& plan,
                                  std::uint64_t seed) const {
  sort_best_first(cuts);
  for (std::uint64_t round = 0; cuts.size() > 1 && !watch_.must_stop(); ++round) {
    const contraction joined = contract(pointers_to(cuts));
    scored_cut child = solve(joined, plan, seed_for(seed, round));
    cuts.erase(cuts.begin(), cuts.begin() + static_cast<std::ptrdiff_t>(joined.parents()));
    cuts.push_back(std::move(child));
  }
  return std::move(*std::ranges::max_element(cuts, {}, &scored_cut::weight));
}

contraction cut_search::contract(std::span<const scored_cut* const> candidates) const {
  return {edges_, candidates, graph_.vertices(), graph_.vertices() * child_percent / 100, slight_};
}

scored_cut cut_search::solve(const contraction& joined, const search_plan& plan,
                             std::uint64_t seed) const {
  const reduction reduced(joined.child());
  const edge_view core = reduced.core();
  if (core.size() == 0) return joined.lift(reduced.lift(side_list(core.vertices)));
  if (is_weighted_ && core.vertices <= most_enumerated / 2)
    return joined.lift(reduced.lift(enumerated_best(core, seed)));
  cut_search child(core, is_weighted_, {&places_.of_children, places_.of_children, 1}, watch_);
  child.is_child_ = true;
  return joined.lift(
      reduced.lift(child.run(plan.of_child(child.graph().vertices()), seed, nullptr).sides));
}

}  // namespace kwise::detail
