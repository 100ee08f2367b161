#include "tests/support/scores.hpp"

#include "tests/kernels/backend.hpp"

namespace kwise::test {
namespace {

/// Sweeps a list of scores, which it puts in the executor's memory.
template <class Score>
try_result<long double> try_listed(const executor& where, const std::vector<Score>& scores,
                                   std::uint64_t first, const try_options& options) {
  const auto look_up = [&](const seed_table& table) {
    const Score* own = &scores[table.seeds.first - first];
    const auto* on_device = std::get_if<cuda>(&where);
    if (on_device == nullptr) return number_view(own, table.seeds.count);
    copy_bytes(*on_device, own, table.seeds.count * sizeof(Score), table.scores);
    return number_view(static_cast<const Score*>(table.scores), table.seeds.count);
  };
  return try_tables(where, inner_product_family<64>(), {first, scores.size()}, {0, 1}, look_up,
                    options);
}

template <class Score>
void expect_plain_tally(const executor& where, const std::vector<Score>& scores,
                        const try_options& options) {
  const std::uint64_t first = 0 - scores.size();
  EXPECT_EQ(difference(try_listed(where, scores, first, options), {scores.begin(), scores.end()},
                       first, options),
            "")
      << scores.size() << " scores of " << sizeof(Score) << " bytes";
}

TEST_P(backend, makes_sampled_seeds_as_from_number_does) {
  dice random(5);
  for (const family& of : varied_families()) {
    const sampled seeds{random() % 2 == 0 ? random() >> 1 : 0xFFFFFFF0, 1 + up_to(random, 40)};
    const range positions{0, 1 + std::min<std::uint64_t>(of.last_position(), 6)};
    const buffer<std::uint64_t> values(where(), seeds.count * positions.count);
    table(where(), of, seeds, positions, values);
    synchronize(where());
    for (std::uint64_t i = 0; i < values.size(); ++i) {
      ASSERT_EQ(values[i],
                generator::from_number(seeds.first + i / positions.count, of)(i % positions.count))
          << of.name();
    }
  }
}

TEST_P(backend, makes_sampled_seeds_in_batches) {
  const family of = polynomial_family<gf2<8>, 3>();
  const buffer<std::uint8_t> values(where(), 70'001);
  table(where(), of, sampled{9, values.size()}, {200, 1}, values);
  synchronize(where());
  for (std::uint64_t i = 0; i < values.size(); ++i)
    ASSERT_EQ(values[i], generator::from_number(9 + i, of)(200));
  EXPECT_REFUSED("past the end", table(where(), of, sampled{~std::uint64_t{0}, 2}, {0, 1}, values));
}

TEST_P(backend, tallies_scores_of_every_type) {
  dice random(2);
  for (const std::size_t count : {1U, 1500U, 9001U}) {
    const auto drawn = [&]<class Score>(Score, const auto& draw) {
      std::vector<Score> scores(count);
      for (Score& score : scores) score = static_cast<Score>(draw());
      return scores;
    };
    const auto small = [&] { return static_cast<int>(random() % 9) - 4; };
    const auto eighths = [&] { return (static_cast<int>(random() % 4001) - 2000) / 8.0; };
    expect_plain_tally(where(), drawn(std::int8_t{}, small), with_bins(7));
    expect_plain_tally(where(), drawn(std::int64_t{}, small), with_bins(1, 3.5));
    expect_plain_tally(where(), drawn(float{}, eighths), {.top = 1024, .bins = {-128, 128, 8192}});
    expect_plain_tally(where(), drawn(double{}, eighths), with_bins(3, 249.5));
    // Doubles could not tell these apart.
    const auto huge = drawn(std::uint64_t{}, [&] { return ~(random() % 2000); });
    expect_plain_tally(where(), huge, with_bins(5));
    expect_plain_tally(where(), huge, with_bins(5, 0x1p64L - 2));
    expect_plain_tally(where(),
                       drawn(std::uint16_t{}, [i = std::make_shared<int>()] { return ++*i; }),
                       with_bins(9, 1e30));
  }
}

TEST_P(backend, tallies_the_lowest_scores_without_negating_them) {
  dice random(4);
  constexpr std::int64_t lowest = std::numeric_limits<std::int64_t>::min();
  std::vector<std::int64_t> wholes(1500);
  std::vector<std::uint64_t> counts(wholes.size());
  std::vector<double> reals(wholes.size());
  for (std::size_t i = 0; i < wholes.size(); ++i) {
    counts[i] = random() % 200;
    wholes[i] = lowest + static_cast<std::int64_t>(counts[i]);
    reals[i] = static_cast<double>(counts[i]) / 8 - 2;
  }
  // Small batches make the later tables compete with the best of the earlier ones.
  for (const std::uint64_t batch : {0U, 500U}) {
    try_options options = minimizing(with_bins(20));
    options.batch = batch;
    const auto expect_stops = [&](const auto& scores, long double least) {
      for (const long double stop_at : {least - 1, least, least + 0.5L, least + 3, HUGE_VALL}) {
        options.stop_at = stop_at;
        expect_plain_tally(where(), scores, options);
      }
    };
    expect_stops(wholes, lowest);
    expect_stops(counts, 0);
    expect_stops(reals, -2);
  }
  const std::vector<double> infinite{HUGE_VAL, -HUGE_VAL, HUGE_VAL};
  const auto found = try_listed(where(), infinite, 0, minimizing({.top = 2}));
  EXPECT_TRUE(found.best.at(0).seed == 1 && found.best.at(1).seed == 0);
}

TEST_P(backend, adds_real_scores_exactly) {
  dice random(3);
  std::vector<double> scores{0x1p-1074 * 3001 * 5};
  for (int i = 0; i < 1500; ++i) {
    const double any =
        std::ldexp(static_cast<double>(random() >> 11), static_cast<int>(random() % 2045) - 1074);
    scores.insert(scores.end(), {any, -any});
  }
  std::shuffle(scores.begin(), scores.end(), random);
  EXPECT_EQ(try_listed(where(), scores, 0, {}).mean, 0x1p-1074 * 5);
  scores.assign(3000, -std::numeric_limits<double>::max());
  EXPECT_EQ(try_listed(where(), scores, 0, {}).mean, scores[0]);
  scores[7] = -HUGE_VAL;
  EXPECT_EQ(try_listed(where(), scores, 0, {}).mean, -HUGE_VAL);
  scores[9] = HUGE_VAL;
  EXPECT_TRUE(std::isnan(try_listed(where(), scores, 0, {}).mean));
}

TEST_P(backend, names_the_first_seed_whose_score_is_nan) {
  std::vector<float> scores(3000, 1);
  scores[1200] = 2;
  scores[1201] = scores[2900] = NAN;
  EXPECT_REFUSED("the score of seed 1301 is NaN", try_listed(where(), scores, 100, {}));
  EXPECT_EQ(try_listed(where(), scores, 100, {.stop_at = 2}).tried, 1201U);
}

}  // namespace
}  // namespace kwise::test
