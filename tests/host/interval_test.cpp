// The expected values come from the manual's formulas, in 60-digit arithmetic and by another route:
// raw binomial moments from Stirling numbers, and the polynomial from their matrix.
#include <numeric>

#include "host/io/bytes/sealed.hpp"
#include "host/sketch/tails.hpp"
#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

constexpr std::uint64_t usual_size = 4096;

/// A full sketch whose hashes are given, for strings of so many blocks, or for integers.
sketch with_hashes(const words& rising, unsigned k = 4, std::uint64_t blocks = 0) {
  words payload{0, usual_size, k, blocks == 0 ? 1U : 2U, blocks};
  payload.resize(payload.size() + 1 + k + 1);
  payload.push_back(rising.size());
  payload.insert(payload.end(), rising.begin(), rising.end());
  return sketch::from_bytes(io::seal({"KWISESKT", "sketch", 1}, payload));
}

/// Evenly spaced, up to 2^top. All but the first `common` are moved down by `shift`.
words spaced(unsigned top, std::uint64_t common = usual_size, std::uint64_t shift = 0) {
  words hashes;
  for (std::uint64_t i = 1; i <= usual_size; ++i)
    hashes.push_back((i << (top - 12)) - (i > common ? shift : 0));
  return hashes;
}

void expect_factors(const estimate& found, double lower, double upper) {
  EXPECT_NEAR(found.lower / found.value, lower, 2e-5);
  EXPECT_NEAR(found.upper / found.value, upper, 2e-5);
}

TEST(intervals, of_a_million_keys_are_those_of_the_proof) {
  const auto count = [](unsigned k, double confidence) {
    return with_hashes(spaced(56), k).count(confidence);
  };
  expect_factors(count(2, 0.95), 0.9072881, 1.103587);
  expect_factors(count(2, 0.99), 0.8027357, 1.248866);
  expect_factors(count(4, 0.95), 0.9549009, 1.047519);
  expect_factors(count(4, 0.99), 0.9327598, 1.072491);
  expect_factors(count(8, 0.95), 0.9605891, 1.040895);
  expect_factors(count(8, 0.99), 0.9519857, 1.050151);
}

TEST(intervals, allow_for_collisions_of_hashes_and_of_strings) {
  expect_factors(with_hashes(spaced(28)).count(), 0.9549009, 1.184356);
  expect_factors(with_hashes(spaced(34), 4, 100).count(), 0.9549009, 1.258658);
  EXPECT_FALSE(with_hashes({1, 2, 3}, 4, 1UL << 54).count().is_exact);
}

TEST(intervals, of_set_operations_are_those_of_the_proof) {
  const sketch whole = with_hashes(spaced(56));
  expect_factors(intersect(whole, with_hashes(spaced(56, 400, 1))).count(), 0.672193, 1.484105);
  const estimate most = intersect(whole, with_hashes(spaced(56, 3600, 1))).count();
  EXPECT_NEAR(most.lower / most.value, 0.8821814, 2e-5);
  EXPECT_NEAR(most.upper / whole.count().upper, 1, 1e-6);
  words two_of_three = spaced(56);
  for (std::size_t i = 0; i < usual_size; i += 3) --two_of_three[i];
  const estimate half = jaccard(whole, with_hashes(two_of_three));
  EXPECT_NEAR(half.lower, 0.4607752, 2e-5);
  EXPECT_NEAR(half.upper, 1 - 0.4607752, 2e-5);
}

TEST(intervals, of_common_keys_are_the_similarity_times_the_union) {
  words two_of_three = spaced(56);
  for (std::size_t i = 0; i < usual_size; i += 3) --two_of_three[i];
  const sketch a = with_hashes(spaced(56));
  const sketch b = with_hashes(two_of_three);
  const estimate found = count_common(a, b);
  const double confidence = 1 - 0.45 * 0.05;
  EXPECT_NEAR(found.upper, jaccard(a, b, confidence).upper * unite(a, b).count(confidence).upper,
              1);
  EXPECT_NEAR(found.lower, jaccard(a, b, confidence).lower * unite(a, b).count(confidence).lower,
              1);
  EXPECT_LT(found.upper / found.value, 1.17);
  EXPECT_GT(intersect(a, b).count().upper / found.value, 1.27);
}

TEST(intervals, widen_where_the_sources_may_collide) {
  const auto width = [](unsigned top) {
    const estimate found =
        intersect(with_hashes(spaced(top)), with_hashes(spaced(top, 400, 1))).count();
    return found.lower / found.value;
  };
  EXPECT_LT(width(35), width(56) - 0.02);
}

TEST(intervals, have_tails_that_hold_over_all_seeds_of_a_small_field) {
  for (const auto& [k, width] : {std::pair(2U, 6U), {4U, 4U}, {8U, 3U}}) {
    const family of("poly", {.bits = width, .k = k});
    const std::uint64_t keys = of.last_position() + 1 - k / 4 % 2;
    const std::uint64_t seeds = detail::low_word(of.seed_count());
    bits values(seeds * keys);
    table(cpu{}, of, range{0, seeds}, {0, keys}, values);
    for (std::uint64_t threshold = 1; threshold <= of.max_value();
         threshold += 1 + of.max_value() / 4) {
      std::vector<double> chances(keys + 1);
      for (auto row = values.begin(); row != values.end(); row += static_cast<std::ptrdiff_t>(keys))
        chances[static_cast<std::size_t>(std::count_if(
            row, row + static_cast<std::ptrdiff_t>(keys),
            [&](auto value) { return value < threshold; }))] += 1 / static_cast<double>(seeds);
      const double mean =
          static_cast<double>(keys * threshold) / static_cast<double>(of.max_value() + 1);
      for (auto at = chances.begin(); at != chances.end(); ++at) {
        const auto count = static_cast<double>(at - chances.begin());
        const double beyond = count > mean ? std::accumulate(at, chances.end(), 0.0)
                                           : std::accumulate(chances.begin(), at + 1, 0.0);
        EXPECT_LE(beyond, detail::count_tails{k}.tail(mean, count) + 1e-9)
            << k << " " << mean << " " << count;
      }
    }
  }
}

TEST(intervals, cover_the_count_over_all_seeds_of_a_small_field) {
  constexpr std::uint64_t keys = 24;
  constexpr std::size_t size = 8;
  constexpr double failure = 0.2;
  for (const unsigned k : {2U, 4U}) {
    const family of("poly", {.bits = 5, .k = k});
    const std::uint64_t seeds = detail::low_word(of.seed_count());
    bits values(seeds * keys);
    table(cpu{}, of, range{0, seeds}, {3, keys}, values);
    const detail::count_tails tails{k};
    const double least = 32 * tails.least_mean(size, failure / 2);
    const double most = 32 * tails.greatest_mean(size - 1, failure / 2);
    double missed = 0;
    for (auto row = values.begin(); row != values.end(); row += keys) {
      std::nth_element(row, row + size - 1, row + keys);
      missed += least / (row[size - 1] + 1) > keys || most / row[size - 1] < keys ? 1 : 0;
    }
    EXPECT_GT(missed, 0);
    EXPECT_LE(missed / static_cast<double>(seeds), failure);
  }
}

}  // namespace
}  // namespace kwise::test
