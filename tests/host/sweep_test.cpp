#include <cmath>

#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

/// 2^27 seeds at k = 6, which is several rounds.
parity_sum long_objective(std::uint64_t seed = 1) {
  dice random(seed);
  return random_objective(random, 400, 200, 9);
}

void expect_same(const sweep_result& a, const sweep_result& b) {
  EXPECT_TRUE(a.complete && b.complete);
  EXPECT_EQ(a.best, b.best);
  EXPECT_EQ(a.assignment, b.assignment);
  EXPECT_EQ(a.histogram, b.histogram);
}

std::vector<sweep_result> in_shards(const parity_sum& objective, sweep_options options,
                                    std::uint64_t count) {
  std::vector<sweep_result> shards;
  for (options.shard = {0, count}; options.shard.index < count; ++options.shard.index)
    shards.push_back(sweep(cpu{}, objective, options));
  return shards;
}

TEST(shards, merge_to_the_whole_sweep) {
  for (const auto& [k, count] : {std::pair(4U, 3U), {4U, 7U}, {2U, 1000U}}) {
    const sweep_options options{.k = k, .top = 5, .histogram = true};
    auto shards = in_shards(long_objective(), options, count);
    std::reverse(shards.begin(), shards.end());
    expect_same(merge(shards), sweep(cpu{}, long_objective(), options));
  }
}

TEST(shards, that_do_not_cover_one_sweep_are_refused) {
  const auto three = in_shards(long_objective(), {}, 3);
  EXPECT_REFUSED("shard 1/3 is missing", merge(std::vector{three[0], three[2]}));
  EXPECT_REFUSED("shard 2/3 is repeated",
                 merge(std::vector{three[0], three[1], three[2], three[2]}));
  EXPECT_REFUSED("different inputs or options",
                 merge(std::vector{three[0], three[1], in_shards(long_objective(2), {}, 3)[2]}));
  EXPECT_REFUSED(
      "different inputs or options",
      merge(std::vector{three[0], three[1], in_shards(long_objective(), {.k = 3}, 3)[2]}));
  EXPECT_REFUSED("different divisions",
                 merge(std::vector{three[0], in_shards(long_objective(), {}, 2)[1]}));
}

TEST(checkpoints, resume_a_stopped_sweep_with_any_threads) {
  const scratch_folder folder;
  sweep_options options{.k = 6, .top = 3, .histogram = true};
  const sweep_result whole = sweep(cpu{}, long_objective(), options);
  options.checkpoint = folder.path("state");
  sweep_result found;
  unsigned runs = 0;
  do {
    options.on_progress = [calls = 0](const progress&) mutable { return ++calls < 2; };
    found = sweep(cpu{1 + runs++ % 3}, long_objective(), options);
  } while (!found.complete);
  EXPECT_EQ(runs, 8U);
  expect_same(found, whole);
}

TEST(checkpoints, that_are_damaged_or_foreign_are_refused_and_kept) {
  const scratch_folder folder;
  const sweep_options options{.checkpoint = folder.path("state")};
  sweep(cpu{}, long_objective(), options);
  const std::string good = contents(options.checkpoint);
  EXPECT_REFUSED("another input", sweep(cpu{}, long_objective(2), options));
  EXPECT_REFUSED("other options",
                 sweep(cpu{}, long_objective(), {.k = 3, .checkpoint = options.checkpoint}));
  EXPECT_REFUSED(
      "belongs to shard 0/1",
      sweep(cpu{}, long_objective(), {.shard = {1, 2}, .checkpoint = options.checkpoint}));
  EXPECT_EQ(contents(options.checkpoint), good);
  for (std::size_t i = 0; i < good.size(); ++i) {
    std::string flipped = good;
    flipped[i] ^= 4;
    for (const std::string& bad : {flipped, good.substr(0, i)}) {
      folder.write("state", bad);
      EXPECT_REFUSED("checkpoint", sweep(cpu{}, long_objective(), options));
      EXPECT_EQ(contents(options.checkpoint), bad);
    }
  }
}

TEST(sweeps, that_could_not_finish_say_what_to_do) {
  EXPECT_REFUSED("2^45 = 35184372088832 seeds", sweep(cpu{}, long_objective(), {.k = 10}));
  EXPECT_REFUSED("--method descent", sweep(cpu{}, long_objective(), {.k = 20, .force = true}));
  EXPECT_FALSE(sweep(cpu{}, long_objective(),
                     {.k = 10,
                      .force = true,
                      .on_progress = [](const progress& now) { return now.done == 0; }})
                   .complete);
}

TEST(objectives, refuse_what_could_overflow) {
  parity_sum objective(2);
  objective.add(std::int64_t{1} << 61, {0});
  EXPECT_REFUSED("2^62", objective.add(-(std::int64_t{1} << 61), {1}));
  EXPECT_REFUSED("no variable 2", objective.add(1, {2}));
}

TEST(try_seeds, finds_what_the_sweep_finds) {
  const graph input = random_graph(1, 31, 90, -4, 9);
  const auto score = [&](const auto& h) {
    bits sides;
    for (std::uint64_t v = 0; v < input.vertices(); ++v)
      sides.push_back(static_cast<std::uint8_t>(h(v)));
    return input.cut(sides);
  };
  const auto best = try_seeds(cpu{3}, bch_family<gf2<5>, 4>(), {0, 1024}, score);
  const maxcut::result swept = maxcut::sweep(cpu{}, input, {.k = 4});
  EXPECT_EQ(best.score, swept.cut);
  EXPECT_EQ(best.seed, swept.seed);
  EXPECT_REFUSED("past the end", try_seeds(cpu{}, bch_family<gf2<5>, 4>(), {1, 1024}, score));
}

TEST(maxsat, finds_the_best_seed_and_keeps_its_guarantee) {
  dice random(1);
  for (unsigned trial = 0; trial < 40; ++trial) {
    formula clauses(14);
    for (int i = 0; i < 30; ++i) {
      std::vector<std::int32_t> literals(random() % 9);
      for (std::int32_t& literal : literals)
        literal = static_cast<std::int32_t>(1 + random() % 14) * (random() % 2 == 0 ? 1 : -1);
      clauses.add(literals, static_cast<std::int64_t>(random() % 50));
    }
    const unsigned k = 1 + trial % 5;
    const family of = sweep_family(14, k);
    scored_seed best{-1, 0};
    for (std::uint64_t seed = 0; seed < of.seed_count(); ++seed) {
      bits assignment(14);
      fill(reference{}, generator::from_words(of.seed_numbered(seed), of), 0, assignment);
      if (clauses.satisfied(assignment) > best.value) best = {clauses.satisfied(assignment), seed};
    }
    const maxsat::result found = maxsat::sweep(cpu{}, clauses, {.k = k});
    EXPECT_EQ((scored_seed{found.satisfied, found.search.seed}), best);
    EXPECT_GE(static_cast<long double>(found.satisfied), found.guarantee);
    EXPECT_GE(static_cast<long double>(maxsat::descend(cpu{}, clauses, k).satisfied),
              found.guarantee);
  }
}

TEST(maxsat, counts_long_empty_and_tautological_clauses) {
  formula clauses;
  std::vector<std::int32_t> literals;
  for (std::int32_t variable = 1; variable <= 1000; ++variable) literals.push_back(variable);
  clauses.add(literals, 8);
  clauses.add({1, -1}, 100);
  clauses.add({}, 1000);
  clauses.add({-2, -2}, 2);
  const maxsat::result found = maxsat::sweep(cpu{}, clauses);
  EXPECT_EQ(found.guarantee, 7 + 100 + 1);
  EXPECT_EQ(found.satisfied, 110);
}

TEST(formulas, read_alike_in_every_dialect) {
  for (const char* text : {"c x\np cnf 3 2\n1 -2 0\n3 0\n", "p cnf 3 2\n1\n-2 1 0 3\n0\n%\n0\n",
                           "p wcnf 3 2\n1 1 -2 0\n1 3 0\n", "p wcnf 3 2 9\r\n1 1 -2 0\r\n1 3 0",
                           "\uFEFFc new\n1 1 -2 0\n1 3 0\n"}) {
    const formula read = formula::parse(text);
    ASSERT_EQ(read.clauses(), 2U) << text;
    EXPECT_TRUE(std::ranges::equal(read.clause(0), std::vector{1, -2})) << text;
    EXPECT_EQ(read.total_weight(), 2);
  }
  EXPECT_REFUSED("line 1: this is a hard clause", formula::parse("h 1 0\n"));
  EXPECT_REFUSED("line 2: this is a hard clause", formula::parse("p wcnf 1 1 5\n5 1 0\n"));
  EXPECT_REFUSED("promises 2 clauses and 1 follow", formula::parse("p cnf 3 2\n1 0\n"));
  EXPECT_REFUSED("truncated", formula::parse("p cnf 3 1\n1 2"));
  EXPECT_REFUSED("beyond the header's 3", formula::parse("p cnf 3 1\n4 0\n"));
}

}  // namespace
}  // namespace kwise::test
