#include <cmath>
#include <set>
#include <thread>

#include "host/maxcut/contraction.hpp"
#include "host/maxcut/reduction.hpp"
#include "host/maxcut/watch.hpp"
#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

using vertex_list = std::vector<std::uint32_t>;

long double optimum(const graph& input) {
  long double best = 0;
  bits sides(input.vertices());
  for (std::uint64_t set = 0; set >> (input.vertices() - 1) == 0; ++set) {
    for (std::size_t v = 0; v < sides.size(); ++v) sides[v] = set >> v & 1;
    best = std::max(best, input.cut(sides));
  }
  return best;
}

void expect_local_optimum(const graph& input, bits sides, long double cut) {
  EXPECT_EQ(input.cut(sides), cut);
  for (std::uint8_t& side : sides) {
    side ^= 1;
    ASSERT_LE(input.cut(sides), cut + 1e-12L * std::abs(cut));
    side ^= 1;
  }
}

TEST(maxcut, keeps_the_guarantee_by_every_method) {
  for (std::uint32_t seed = 0; seed < 40; ++seed) {
    const std::int64_t heaviest = std::int64_t{1} << seed;
    const graph input = random_graph(seed, 1 + 3 * seed, std::size_t{seed} * seed / 2,
                                     seed % 3 == 0 ? 0 : -heaviest, heaviest);
    const maxcut::result swept = maxcut::sweep(cpu{}, input);
    for (const maxcut::result& found :
         {swept, maxcut::greedy(input), maxcut::descend(cpu{}, input, 2 + seed)}) {
      EXPECT_GE(found.cut, input.total_weight() / 2);
      EXPECT_EQ(found.cut, input.cut(found.sides));
    }
    const maxcut::polished polished = maxcut::polish(cpu{}, input, {.effort = 1 + seed % 3});
    EXPECT_GE(polished.cut, swept.cut);
    EXPECT_EQ(polished.guarantee, swept.guarantee);
    expect_local_optimum(input, polished.sides, polished.cut);
  }
}

TEST(maxcut, greedy_follows_its_definition) {
  EXPECT_EQ(maxcut::greedy(graph::parse("4 4\n1 2 1\n1 3 1\n2 3 1\n3 4 -2\n")).sides,
            (bits{0, 1, 0, 0}));
}

TEST(polish, solves_small_graphs_with_any_weights) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    dice random(seed);
    vertex_list ends[2];
    std::vector<double> weights;
    for (int edge = 0; edge < 50; ++edge) {
      for (vertex_list& list : ends) list.push_back(static_cast<std::uint32_t>(random() % 14));
      weights.push_back(
          std::ldexp(to_double<64>(random()) - 0.3, static_cast<int>(random() % (1 + seed))));
    }
    const graph input = graph::from_edges(14, ends[0], ends[1], weights);
    EXPECT_EQ(maxcut::polish(cpu{}, input).cut, optimum(input)) << seed;
  }
}

TEST(polish, cuts_every_edge_around_huge_degrees) {
  vertex_list hubs;
  vertex_list leaves;
  for (std::uint32_t leaf = 2; leaf < 40'000; ++leaf) {
    hubs.insert(hubs.end(), {0, 1});
    leaves.insert(leaves.end(), {leaf, leaf});
  }
  const graph input = graph::from_edges(40'000, hubs, leaves);
  EXPECT_EQ(maxcut::polish(cpu{}, input, {.effort = 10}).cut, input.total_weight());
}

/// A square lattice on a torus, with weights of 1 and -1.
graph torus(std::uint32_t side) {
  dice random(1);
  vertex_list ends[2];
  std::vector<std::int64_t> weights;
  for (std::uint32_t vertex = 0; vertex < side * side; ++vertex) {
    ends[0].insert(ends[0].end(), {vertex, vertex});
    ends[1].insert(ends[1].end(),
                   {vertex / side * side + (vertex + 1) % side, (vertex + side) % (side * side)});
    weights.insert(weights.end(), {to_sign(random()), to_sign(random())});
  }
  return graph::from_edges(std::uint64_t{side} * side, ends[0], ends[1], weights);
}

// The torus is recombined in many small regions, and the others are selected.
TEST(polish, gives_the_same_sides_on_any_number_of_threads) {
  for (const graph& input :
       {torus(48), random_graph(1, 1000, 3000), random_graph(1, 800, 2400, -1000, 1000)}) {
    const maxcut::polish_options options{.effort = 900, .seed = 1};
    const maxcut::polished alone = maxcut::polish(cpu{1}, input, options);
    EXPECT_EQ(maxcut::polish(cpu{3}, input, options).sides, alone.sides);
    EXPECT_GT(alone.cut, maxcut::polish(cpu{1}, input, {.effort = 4}).cut);
    EXPECT_GE(maxcut::polish(cpu{1}, input, alone.sides, {.effort = 1}).cut, alone.cut);
  }
}

/// Signed weights: whole, decimal, or of very different sizes.
graph small_graph(std::uint64_t seed) {
  dice random(seed);
  const std::uint64_t vertices = 2 + random() % 9;
  vertex_list ends[2];
  std::vector<std::int64_t> whole;
  std::vector<double> decimal;
  for (std::uint64_t left = random() % (3 * vertices); left != 0; --left) {
    for (vertex_list& list : ends) list.push_back(static_cast<std::uint32_t>(random() % vertices));
    whole.push_back((static_cast<std::int64_t>(random() % 9) - 3) *
                    (seed % 8 == 0 ? (std::int64_t{1} << 54) + 1 : 1));
    decimal.push_back(std::ldexp(to_double<64>(random()) - 0.3,
                                 seed % 4 == 3 ? static_cast<int>(random() % 140) - 70 : 0));
  }
  return graph::from_edges(vertices, ends[0], ends[1], seed % 2 == 0 ? number_view(whole) : decimal,
                           pair_listing::separate);
}

/// Calls `visit` with every cut.
void for_each_cut(std::size_t vertices, const std::function<void(const bits&)>& visit) {
  bits sides(vertices);
  for (std::uint64_t set = 0; set >> vertices == 0; ++set) {
    for (std::size_t v = 0; v < vertices; ++v) sides[v] = set >> v & 1;
    visit(sides);
  }
}

TEST(reduction, keeps_the_best_cut) {
  int reduced_to_a_core = 0;
  for (std::uint64_t seed = 0; seed < 3000; seed += 2) {
    const graph input = seed % 3 == 0 ? small_graph(seed) : random_graph(seed, 10, 42, -2, 3);
    const detail::reduction reduced(detail::edges_of(input));
    const detail::edge_view core = reduced.core();
    std::pair<std::int64_t, bits> best{-1, {}};
    for_each_cut(core.vertices, [&](const bits& sides) {
      best = std::max(best, {core.cut(sides), sides});
    });
    ASSERT_EQ(input.cut(reduced.lift(best.second)), optimum(input)) << seed;
    reduced_to_a_core += core.size() != 0 && core.vertices < input.vertices() ? 1 : 0;
  }
  EXPECT_GT(reduced_to_a_core, 300);
}

TEST(contraction, holds_every_parent) {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    dice random(seed);
    const graph input = random_graph(seed, 11, 25, -4, 9);
    const detail::edge_view edges = detail::edges_of(input);
    std::vector<detail::scored_cut> cuts(4, {0, bits(11)});
    std::vector<const detail::scored_cut*> parents;
    for (detail::scored_cut& cut : cuts) {
      for (std::uint8_t& side : cut.sides) side = random() % 4 == 0 ? 1 : 0;
      cut.weight = edges.cut(cut.sides);
      parents.push_back(&cut);
    }
    const detail::contraction joined(edges, parents, 11, 2 + seed % 9);
    EXPECT_TRUE(joined.parents() == 2 || joined.child().vertices <= 2 + seed % 9);
    std::int64_t best = std::numeric_limits<std::int64_t>::min();
    std::set<std::int64_t> gains;
    for_each_cut(joined.child().vertices, [&](const bits& flips) {
      const detail::scored_cut lifted = joined.lift(flips);
      EXPECT_EQ(lifted.weight, edges.cut(lifted.sides));
      gains.insert(joined.child().cut(flips));
    });
    for (const detail::scored_cut& cut : std::span(cuts).first(joined.parents()))
      best = std::max(best, cut.weight);
    for (const detail::scored_cut& cut : std::span(cuts).first(joined.parents()))
      EXPECT_TRUE(gains.contains(cut.weight - best)) << seed;
  }
}

TEST(maxcut, stays_between_its_guarantee_and_its_bound) {
  int tighter = 0;
  for (std::uint64_t seed = 0; seed < 3000; ++seed) {
    const graph input = small_graph(seed);
    const maxcut::proven_bound bound = maxcut::upper_bound(input);
    const maxcut::polished polished = maxcut::polish(cpu{1}, input, {.effort = 1});
    ASSERT_GE(bound.value, optimum(input)) << seed;
    ASSERT_GE(polished.cut, polished.guarantee) << seed;
    for (const maxcut::result& found : {maxcut::sweep(cpu{1}, input), maxcut::greedy(input)})
      ASSERT_GE(found.cut, found.guarantee) << seed;
    expect_local_optimum(input, polished.sides, polished.cut);
    long double positive = 0;
    for (std::size_t edge = 0; edge < input.edges(); ++edge)
      positive += std::max(input.weight(edge), 0.0L);
    tighter += bound.value < 0.99L * positive ? 1 : 0;
  }
  EXPECT_GT(tighter, 500);
}

TEST(maxcut, bound_is_that_of_the_relaxation) {
  // The relaxation of a five-cycle is (25 + 5 sqrt(5)) / 8 times its weight. One more edge spoils
  // the common divisor.
  const long double bound =
      maxcut::upper_bound(graph::parse("a b .5\nb c .5\nc d .5\nd e .5\ne a .5\nf g 1e-9\n")).value;
  EXPECT_GE(bound, (25 + 5 * std::sqrt(5.0L)) / 16);
  EXPECT_LE(bound, (25 + 5 * std::sqrt(5.0L)) / 16 * 1.0002L);
  const graph large = random_graph(1, 20'000, 100'000);
  const maxcut::proven_bound weak = maxcut::upper_bound(large);
  EXPECT_EQ(weak.value, large.total_weight());
  EXPECT_TRUE(holds(weak.note, "too large"));
}

TEST(maxcut, keeps_its_claims_with_extreme_decimals) {
  const graph tiny = graph::parse("8 3\n1 2 1\n5 6 -1\n7 8 1e-20\n");
  const maxcut::result swept = maxcut::sweep(cpu{}, tiny);
  EXPECT_EQ(swept.guarantee, 0);
  EXPECT_GE(swept.cut, 0);
  const bits sides = maxcut::polish(cpu{}, tiny).sides;
  EXPECT_NE(sides[6], sides[7]);
  const graph huge = graph::parse("a b -6e17\nc d 0.6\n");
  EXPECT_EQ(static_cast<double>(maxcut::sweep(cpu{}, huge).cut), 0.6);
}

TEST(instances, have_the_published_bounds_and_minima) {
  SKIP_WITHOUT_INSTANCES();
  for (const auto& row : instance_table("gset.tsv")) {
    if (row.at("semidefinite_bound") == "-") continue;
    const long double published = std::stold(row.at("semidefinite_bound"));
    const long double bound =
        maxcut::upper_bound(graph::read(instance("gset/" + row.at("graph") + ".txt"))).value;
    EXPECT_TRUE(bound >= std::floor(published) && bound <= 1.001L * published)
        << row.at("graph") << bound;
  }
  for (const auto& row : instance_table("qubo.tsv")) {
    const auto problem = qubo::problem::read(instance(row.at("file")));
    EXPECT_EQ(problem.format(), row.at("format"));
    EXPECT_EQ(std::to_string(problem.variables()), row.at("variables"));
    EXPECT_EQ(qubo::solve(cpu{}, problem).value, std::stold(row.at("minimum")));
  }
}

/// While it lives, a search's time follows its passes alone, whatever the machine does.
class pass_clock {
public:
  pass_clock() : real_(std::exchange(detail::search_watch::now, [] { return seconds += 1e-5; })) {
    seconds = 0;
  }
  pass_clock(const pass_clock&) = delete;
  pass_clock& operator=(const pass_clock&) = delete;
  ~pass_clock() { detail::search_watch::now = real_; }

  bool operator()(const progress& now) {
    seconds += 1e-4 * static_cast<double>(now.done - (now.done < done_ ? 0 : done_));
    done_ = now.done;
    return true;
  }

  static inline std::atomic<double> seconds = 0;

private:
  double (*real_)();
  std::uint64_t done_ = 0;
};

TEST(polish, replays_a_timed_run_by_its_effort) {
  const graph input = random_graph(1, 500, 2000, -1, 1);
  pass_clock clock;
  const maxcut::polished timed =
      maxcut::polish(cpu{1}, input, maxcut::sweep(cpu{}, input).sides,
                     {.seconds = 1, .seed = 3, .on_progress = std::ref(clock)});
  ASSERT_TRUE(timed.complete);
  EXPECT_GT(pass_clock::seconds, 0.5);
  EXPECT_LT(pass_clock::seconds, 1.2);
  EXPECT_EQ(maxcut::polish(cpu{2}, input, {.effort = timed.effort, .seed = 3}).sides, timed.sides);
}

TEST(polish, claims_no_replay_that_a_stall_has_spoiled) {
  const graph input = random_graph(1, 3000, 9000, -1, 1);
  pass_clock clock;
  // Only the last run is that long.
  const auto stall = [&](const progress& now) {
    if (pass_clock::seconds > 0.5 && now.done != 0) pass_clock::seconds += 10;
    return clock(now);
  };
  const maxcut::polished timed = maxcut::polish(cpu{1}, input, maxcut::sweep(cpu{}, input).sides,
                                                {.seconds = 1, .on_progress = stall});
  expect_local_optimum(input, timed.sides, timed.cut);
  ASSERT_GT(pass_clock::seconds, 10);
  // Either the spoiled run is the result, and says so, or an earlier one that replays.
  EXPECT_TRUE(!timed.complete ||
              maxcut::polish(cpu{}, input, {.effort = timed.effort}).sides == timed.sides);
}

TEST(polish, gives_its_best_so_far_when_stopped) {
  const graph input = random_graph(1, 200, 900);
  const maxcut::polished stopped = maxcut::polish(
      cpu{}, input,
      {.effort = 1U << 30, .on_progress = [](const progress& now) { return now.done == 0; }});
  EXPECT_FALSE(stopped.complete);
  EXPECT_GT(stopped.cut, maxcut::sweep(cpu{}, input).cut);
  expect_local_optimum(input, stopped.sides, stopped.cut);
}

TEST(graphs, come_from_edge_arrays_and_csr) {
  const graph listed = graph::from_edges(4, vertex_list{0, 1, 2, 2}, vertex_list{1, 0, 2, 1});
  const graph rows = graph::from_csr(words{0, 1, 3, 4, 4}, vertex_list{1, 0, 2, 1},
                                     std::vector<std::int64_t>{5, 5, 2, 2});
  EXPECT_EQ(listed.edges(), 2U);
  EXPECT_EQ(listed.report().self_loops, 1U);
  EXPECT_EQ(rows.vertices(), 4U);
  EXPECT_EQ(rows.total_weight(), 7);
  EXPECT_REFUSED("has vertex 4", graph::from_edges(4, vertex_list{4}, vertex_list{0}));
  EXPECT_REFUSED("falls at index 2", graph::from_csr(words{0, 2, 1}, vertex_list{1}));
  EXPECT_REFUSED("not finite",
                 graph::from_edges(2, vertex_list{1}, vertex_list{0}, std::vector{std::nan("")}));
}

TEST(instances, read_and_sweep_as_published) {
  SKIP_WITHOUT_INSTANCES();
  for (const auto& row : instance_table("graphs.tsv")) {
    SCOPED_TRACE(row.at("file"));
    const graph input = graph::read(instance(row.at("file")));
    long double magnitude = 0;
    for (std::size_t edge = 0; edge < input.edges(); ++edge)
      magnitude += std::abs(input.weight(edge));
    const long double tolerance = input.has_integer_weights() ? 0 : 1e-9L * magnitude;
    const maxcut::result swept = maxcut::sweep(cpu{}, input);
    EXPECT_EQ(std::to_string(input.vertices()), row.at("vertices"));
    EXPECT_EQ(std::to_string(input.edges()), row.at("edges"));
    EXPECT_LE(std::abs(input.total_weight() - std::stold(row.at("total_weight"))), tolerance);
    EXPECT_LE(std::abs(input.cut(swept.sides) - std::stold(row.at("sweep_cut"))), tolerance);
    EXPECT_TRUE(tolerance != 0 || std::to_string(swept.seed) == row.at("sweep_seed"));
    EXPECT_GE(maxcut::descend(cpu{}, input, 12).cut, swept.guarantee);
    if (row.at("best_known") == "-") continue;
    const long double share = row.at("file").starts_with("biqmac") ? 1 : 0.998L;
    EXPECT_GE(maxcut::polish(cpu{}, input).cut, share * std::stold(row.at("best_known")));
  }
}

TEST(instances, with_faults_are_refused_with_their_cause) {
  SKIP_WITHOUT_INSTANCES();
  EXPECT_REFUSED("not square", graph::read(instance("mtx/lp_afiro.mtx")));
  EXPECT_REFUSED("promises 58 edges and 59 follow",
                 graph::read(instance("edited/out.ucidata-gama")));
  EXPECT_REFUSED("If labels hold spaces", graph::read(instance("networkx/davis_spaces.edgelist")));
  EXPECT_REFUSED("two directions", graph::read(instance("metis/jazz2double.graph")));
  EXPECT_REFUSED("hard clause", formula::read(instance("wcnf/cnf3.150.250.832706.cnf.wcnf")));
}

}  // namespace
}  // namespace kwise::test
