#include "host/core/dispatch.hpp"
#include "host/maxcut/colouring.hpp"
#include "tests/kernels/backend.hpp"
#include "tests/simulator/control.hpp"

namespace kwise::test {
namespace {

/// Every seed's value, from its assignment, with the best first.
std::vector<scored_seed> tried_directly(const parity_sum& objective, unsigned k) {
  const family of = sweep_family(objective.variables(), k);
  std::vector<scored_seed> all;
  bits assignment(objective.variables());
  for (std::uint64_t seed = 0; seed < of.seed_count(); ++seed) {
    const words seed_words = of.seed_numbered(seed);
    for (std::size_t v = 0; v < assignment.size(); ++v)
      assignment[v] = static_cast<std::uint8_t>(of(seed_words.data(), v));
    all.push_back({objective(assignment), seed});
  }
  std::stable_sort(all.begin(), all.end(),
                   [](const auto& a, const auto& b) { return a.value > b.value; });
  return all;
}

void expect_histogram(const sweep_result& found, const std::vector<scored_seed>& all) {
  std::uint64_t total = 0;
  auto next = all.rbegin();
  for (const histogram_bin& bin : found.histogram) {
    std::uint64_t seeds = 0;
    for (; next != all.rend() && next->value >= bin.low && next->value <= bin.high; ++next) ++seeds;
    ASSERT_EQ(bin.seeds, seeds);
    total += seeds;
  }
  EXPECT_EQ(total, all.size());
}

TEST_P(backend, sweeps_as_if_it_tried_every_seed) {
  dice random(1);
  // One for each width of the table's entries.
  constexpr std::int64_t heaviest[] = {1, 900, 1 << 20, std::int64_t{1} << 50};
  constexpr std::uint32_t most_variables[] = {0, 50, 5000, 2000, 100, 60, 15, 15};
  for (unsigned trial = 0; trial < 56; ++trial) {
    const unsigned k = 1 + trial % 7;
    const auto variables =
        static_cast<std::uint32_t>(1 + random() % (most_variables[k] >> random() % 4));
    const parity_sum objective =
        random_objective(random, variables, random() % 70, heaviest[trial % 4]);
    SCOPED_TRACE(testing::Message() << "trial " << trial);
    const auto all = tried_directly(objective, k);
    const sweep_result found =
        sweep(where(), objective, {.k = k, .top = 1 + trial % 3 * 2, .histogram = trial % 5 != 0});

    EXPECT_EQ(found.best, std::vector(all.begin(), all.begin() + std::min<std::ptrdiff_t>(
                                                                     found.top, std::ssize(all))));
    EXPECT_EQ(found.seed, all[0].seed);
    EXPECT_EQ(found.value, objective(found.assignment));
    detail::int128 sum = 0;
    for (const scored_seed& one : all) sum += one.value;
    EXPECT_TRUE(static_cast<detail::int128>(2 * found.mean) * std::ssize(all) == 2 * sum);
    if (trial % 5 != 0) expect_histogram(found, all);
  }
}

TEST_P(backend, sweeps_sums_at_the_edge_of_each_width) {
  for (const int exponent : {15, 31, 61}) {
    for (const std::int64_t weight :
         {(std::int64_t{1} << exponent) - 1, std::int64_t{1} << exponent,
          -(std::int64_t{1} << exponent)}) {
      parity_sum objective(3);
      objective.add(weight, {0, 2});
      const sweep_result found = sweep(where(), objective, {.top = 4});
      EXPECT_EQ(found.best, tried_directly(objective, 2)) << weight;
    }
  }
}

TEST_P(backend, sweeps_a_shard_of_seeds_past_2_to_the_32) {
  dice random(2);
  for (const std::int64_t heaviest : {std::int64_t{5}, std::int64_t{1} << 40}) {
    const parity_sum objective = random_objective(random, 1000, 40, heaviest);
    const sweep_options options{
        .k = 8, .top = 3, .histogram = true, .shard = {(1U << 24) - 5, (1U << 24) + 11}};
    const sweep_result found = sweep(where(), objective, options);
    const sweep_result expected = sweep(reference{}, objective, options);
    EXPECT_GT(found.seed, std::uint64_t{1} << 39);
    EXPECT_EQ(found.best, expected.best);
    EXPECT_EQ(found.histogram, expected.histogram);
  }
}

TEST_P(backend, sweeps_blocks_of_every_shape) {
  dice random(4);
  // Shards of 2^11 to 2^22 seeds: on both sides of one tile, and of what two passes cover.
  for (const unsigned shard_bits : {11U, 12U, 13U, 16U, 17U, 21U, 22U}) {
    const parity_sum objective =
        random_objective(random, 4000, 24, shard_bits % 3 == 1 ? std::int64_t{1} << 40 : 1000);
    const sweep_options options{.k = 4, .shard = {3, 1U << (24 - shard_bits)}};
    EXPECT_EQ(sweep(where(), objective, options).best, sweep(reference{}, objective, options).best)
        << shard_bits;
  }
}

TEST_P(backend, descends_to_at_least_the_mean) {
  dice random(3);
  for (const unsigned k : {1U, 2U, 3U, 4U, 5U, 9U, 14U, 31U, 64U}) {
    const parity_sum objective =
        random_objective(random, static_cast<std::uint32_t>(2 + random() % 300), 60, 1000);
    const sweep_result found = descend(where(), objective, k);
    EXPECT_GE(static_cast<long double>(found.value), found.mean) << k;
    bits assignment(objective.variables());
    fill(reference{},
         generator::from_words(found.seed_words, sweep_family(objective.variables(), k)), 0,
         assignment);
    EXPECT_EQ(objective(assignment), found.value);
    EXPECT_EQ(found.seed_words, descend(reference{}, objective, k).seed_words);
  }
}

TEST_P(backend, reproduces_the_published_sweeps) {
  SKIP_WITHOUT_INSTANCES();
  for (const auto& row : instance_table("sweeps.tsv")) {
    if (name(where()) == "reference" && std::stoi(row.at("seed_bits")) > 14) continue;
    const std::string path = instance(row.at("file"));
    const sweep_options options{.k = static_cast<unsigned>(std::stoi(row.at("k")))};
    SCOPED_TRACE(path + ", k " + row.at("k"));
    sweep_result found;
    if (path.ends_with(".cnf")) {
      const maxsat::result best = maxsat::sweep(where(), formula::read(path), options);
      found = best.search;
      found.value = best.satisfied;
    } else {
      found = maxcut::sweep(where(), graph::read(path), options).search;
    }
    EXPECT_EQ(std::to_string(found.value), row.at("sweep_value"));
    EXPECT_EQ(std::to_string(found.seed), row.at("sweep_seed"));
    EXPECT_EQ(std::to_string(found.seed_bits), row.at("seed_bits"));
  }
}

TEST_P(backend, polishes_to_the_same_sides) {
  // These weights give gains of 8, 16 and 32 bits, and the last must be rounded.
  for (const std::int64_t heaviest :
       {std::int64_t{1}, std::int64_t{100}, std::int64_t{100'000}, std::int64_t{1} << 45}) {
    const graph input = random_graph(1, 70, 250, -heaviest, heaviest);
    const maxcut::polish_options options{.effort = 3, .seed = 9};
    EXPECT_EQ(maxcut::polish(where(), input, options).sides,
              maxcut::polish(reference{}, input, options).sides)
        << heaviest;
  }
  const graph tiny = random_graph(3, 22, 90, -3, 3);
  EXPECT_EQ(maxcut::polish(where(), tiny, {.effort = 210}).sides,
            maxcut::polish(reference{}, tiny, {.effort = 210}).sides);
}

// Weights of 1 and -1 have their own kernel, with a counter size for each range of degrees.
TEST_P(backend, polishes_unit_weights_at_every_degree) {
  const std::uint32_t vertices = simulator::find_control() != nullptr ? 80 : 1400;
  dice random(5);
  std::vector<std::uint32_t> hubs;
  std::vector<std::uint32_t> leaves;
  std::vector<std::int64_t> weights;
  std::uint32_t hub = vertices;
  for (std::uint32_t degree = 1; degree < vertices; degree += 1 + degree / 5) {
    for (unsigned copy = 0; copy < 5; ++copy, ++hub) {
      for (std::uint32_t i = 0, first = static_cast<std::uint32_t>(random() % vertices); i < degree;
           ++i) {
        hubs.push_back(hub);
        leaves.push_back((first + i) % vertices);
        weights.push_back(to_sign(random()));
      }
    }
  }
  static const graph input = graph::from_edges(hub, hubs, leaves, weights);
  static const bits expected = maxcut::polish(reference{}, input, {.effort = 2}).sides;
  EXPECT_EQ(maxcut::polish(where(), input, {.effort = 2}).sides, expected);
}

// A polish reduces its graph and keeps one replica, so these look at every bit of the populations.
TEST_P(backend, anneals_and_selects_whole_populations) {
  // A population fits shared memory, outgrows it, or is shared among threads or blocks.
  const std::tuple<std::uint32_t, std::size_t, std::int64_t> sizes[] = {
      {90, 400, 1}, {90, 400, 5000}, {7000, 9000, 3}, {3000, 140'000, 1}, {30'000, 60'000, 2}};
  for (const auto& [vertices, edges, heaviest] : std::span(sizes).first(is_slow() ? 4 : 5)) {
    const graph input = random_graph(2, vertices, edges, heaviest == 1 ? 1 : -heaviest, heaviest);
    const detail::coloured_graph coloured(detail::edges_of(input));
    const std::size_t count = coloured.vertices();
    const std::uint64_t scale = static_cast<std::uint64_t>(heaviest) << 12;
    const detail::anneal_stage stages[] = {{{scale / 8, scale}, 1ULL << 33, 1, false},
                                           {{0, scale / 2}, 5, edges < 1000 ? 3U : 0U, true}};
    const auto annealed = [&](const executor& on, words seeds, words sides) {
      const auto annealer =
          detail::backend_for<detail::anneal_backend>(on)->open_annealer(coloured);
      for (std::size_t first = 0; first < seeds.size(); first += annealer->capacity()) {
        const std::size_t width = std::min(annealer->capacity(), seeds.size() - first);
        annealer->start(std::span(seeds).subspan(first, width),
                        std::span(sides).subspan(first * count, width * count));
        annealer->run(stages);
        annealer->store(std::span(sides).subspan(first * count, width * count));
      }
      return sides;
    };
    const words seeds = random_words(3, edges < 1000 ? 4 : 1);
    const words start = random_words(4, seeds.size() * count);
    EXPECT_TRUE(annealed(where(), seeds, start) == annealed(reference{}, seeds, start)) << vertices;
  }
}

}  // namespace
}  // namespace kwise::test
