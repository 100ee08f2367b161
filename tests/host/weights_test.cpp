// The polish and the bound on penalties, on weights of many sizes, and on degenerate problems.
#include <cmath>
#include <set>

#include "host/maxcut/tabu.hpp"
#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

/// A random objective, and a heavy penalty unless a third of the variables are 1.
qubo::problem with_a_penalty(std::uint64_t seed, std::uint32_t variables) {
  dice random(seed);
  const std::int64_t penalty = std::int64_t{200} << seed % 12;
  const std::int64_t chosen = variables / 3;
  std::vector<std::uint32_t> rows;
  std::vector<std::uint32_t> columns;
  std::vector<std::int64_t> weights;
  for (std::uint32_t i = 0; i < variables; ++i) {
    for (std::uint32_t j = i; j < variables; ++j) {
      rows.push_back(i);
      columns.push_back(j);
      weights.push_back(static_cast<std::int64_t>(random() % 41) - 20 +
                        penalty * (i == j ? 1 - 2 * chosen : 2));
    }
  }
  return qubo::problem::from_terms(variables, rows, columns, weights);
}

/// Over the assignments with a third of the variables at 1.
long double least_feasible(const qubo::problem& problem) {
  std::vector<std::int8_t> assignment(problem.variables());
  std::fill_n(assignment.begin(), assignment.size() / 3, 1);
  long double least = problem.value(assignment);
  while (std::ranges::prev_permutation(assignment).found)
    least = std::min(least, problem.value(assignment));
  return least;
}

// Past 17 variables the polish no longer tries every assignment.
TEST(penalties, hide_no_optimum) {
  for (std::uint64_t seed = 0; seed < 36; ++seed) {
    const qubo::problem problem = with_a_penalty(seed, static_cast<std::uint32_t>(4 + seed % 18));
    EXPECT_EQ(qubo::solve(cpu{1}, problem).value, least_feasible(problem)) << seed;
  }
}

// Dense and sparse, in gains of 32 and 64 bits.
TEST(tabu, finds_the_best_cut_and_keeps_a_start) {
  for (const std::int64_t heaviest : {std::int64_t{9}, std::int64_t{1} << 40}) {
    for (const std::size_t count : {150U, 1500U}) {
      const graph input = random_graph(count, 67, count, -heaviest, heaviest);
      const detail::edge_view edges = detail::edges_of(input);
      const auto search = detail::tabu_search::of(edges);
      const auto goes_on = [] { return false; };
      const bits found = search->run({}, 200'000, 1, 1, goes_on);
      EXPECT_EQ(edges.cut(found), maxcut::polish(cpu{1}, input).cut);
      EXPECT_EQ(edges.cut(search->run(found, 1, 0, 2, goes_on)), edges.cut(found));
    }
  }
}

/// Each flip at the heavy end sets off the next.
graph graded_path(std::uint32_t edges) {
  dice random(1);
  std::vector<std::uint32_t> ends[2];
  std::vector<double> weights;
  for (std::uint32_t i = 0; i < edges; ++i) {
    ends[0].push_back(i);
    ends[1].push_back(i + 1);
    weights.push_back(to_sign(random()) * std::exp(-100.0 * (edges - i) / edges));
  }
  return graph::from_edges(edges + 1, ends[0], ends[1], weights);
}

TEST(polish, climbs_a_graded_path_in_few_passes) {
  const graph input = graded_path(20'000);
  std::size_t polls = 0;
  const maxcut::polished found = maxcut::polish(
      cpu{1}, input, {.on_progress = [&](const progress&) { return ++polls < 200; }});
  EXPECT_TRUE(found.complete);
  for (std::uint32_t i = 0; i < input.edges(); ++i)
    ASSERT_EQ(found.sides[i] != found.sides[i + 1], input.weight(i) > 0) << i;
}

TEST(polish, stops_before_and_after_its_search) {
  const graph input = graded_path(300'000);
  const bits start(input.vertices());
  std::size_t polls = 0;
  const maxcut::polished found = maxcut::polish(
      cpu{1}, input, start, {.on_progress = [&](const progress&) { return ++polls == 0; }});
  EXPECT_EQ(polls, 1U);
  EXPECT_FALSE(found.complete);
  EXPECT_GE(found.cut, input.cut(start));
}

TEST(polish, finds_every_best_cut_of_a_frustrated_triangle) {
  const graph input = graph::parse("a b\nb c\nc a\n");
  std::set<bits> found;
  for (std::uint64_t seed = 0; seed < 60; ++seed)
    found.insert(maxcut::polish(cpu{1}, input, {.seed = seed}).sides);
  EXPECT_EQ(found.size(), 6U);
}

TEST(polish, varies_a_large_problem_that_needs_no_search) {
  const graph input = random_graph(1, 20'000, 6000);
  EXPECT_NE(maxcut::polish(cpu{1}, input, {.seed = 1}).sides, maxcut::polish(cpu{1}, input).sides);
}

TEST(polish, leaves_out_many_isolated_vertices) {
  const graph input = graph::parse("9000 2\n7 500 1\n500 900 -1\n");
  const maxcut::polished found = maxcut::polish(cpu{1}, input, bits(9000, 1));
  EXPECT_EQ(found.cut, 1);
  EXPECT_GE(std::ranges::count(found.sides, 1), 8996);
}

TEST(maxcut, never_ends_below_a_given_start) {
  const graph input = random_graph(4, 400, 2000, -50, 50);
  const maxcut::polished good = maxcut::polish(cpu{}, input, {.effort = 300});
  maxcut::solve_options options{.polish = {.effort = 1}};
  ASSERT_LT(maxcut::solve(cpu{}, input, options).cut, good.cut);
  options.start = good.sides;
  EXPECT_GE(maxcut::solve(cpu{}, input, options).cut, good.cut);
  options.start = options.start.first(399);
  EXPECT_REFUSED("399", maxcut::solve(cpu{}, input, options));
}

TEST(maxcut, rounds_its_bound_to_the_common_divisor) {
  EXPECT_EQ(maxcut::upper_bound(graph::parse("a b 10\nb c 10\nc d 10\nd e 10\ne a 10\n")).value,
            40);
}

TEST(maxcut, bounds_a_graph_among_isolated_vertices) {
  std::vector<std::uint32_t> ends[2];
  for (std::uint32_t high = 0; high < 12'000; ++high) {
    for (std::uint32_t low = high - high % 30; low < high; ++low) {
      ends[0].push_back(low);
      ends[1].push_back(high);
    }
  }
  EXPECT_EQ(maxcut::upper_bound(graph::from_edges(300'000, ends[0], ends[1])).note, "");
}

TEST(maxcut, bounds_a_tree_of_any_size_exactly) {
  const maxcut::proven_bound bound = maxcut::upper_bound(graded_path(300'000));
  EXPECT_EQ(bound.note, "");
}

TEST(instances, of_chains_reach_their_optima) {
  SKIP_WITHOUT_INSTANCES();
  for (const auto& row : instance_table("chains.tsv"))
    EXPECT_EQ(maxcut::polish(cpu{}, graph::read(instance(row.at("file")))).cut,
              std::stold(row.at("maximum_cut")));
}

}  // namespace
}  // namespace kwise::test
