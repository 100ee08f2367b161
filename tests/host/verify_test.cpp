#include <bit>
#include <cmath>

#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

word_matrix random_matrix(dice& random, std::size_t rows, std::size_t columns,
                          std::uint64_t order) {
  word_matrix made{rows, columns, words(rows * columns)};
  for (std::uint64_t& entry : made.entries) entry = random() % order;
  return made;
}

TEST(verify, finds_seven_for_the_golay_code) {
  constexpr std::uint64_t generator_polynomial = 0xC75;
  word_matrix code{12, 23, {}};
  for (std::size_t i = 0; i < std::size_t{12} * 23; ++i)
    code.entries.push_back(generator_polynomial << (i / 23) >> (i % 23) & 1);
  const verdict found = verify_matrix(code.transposed(), field::of_order(2));
  EXPECT_EQ(found.independence, 7U);
  EXPECT_EQ(found.witness.size(), 8U);
}

TEST(verify, finds_four_for_bch_on_ten_bits) {
  const verdict found = verify({"bch", {.bits = 10, .k = 4}});
  EXPECT_EQ(found.independence, 4U);
  std::uint64_t sum = 0;
  for (const std::uint64_t position : found.witness)
    sum ^= (position + 1) | gf2<10>().power(position + 1, 3) << 10;
  EXPECT_EQ(found.witness.size(), 5U);
  EXPECT_EQ(sum, 0U);
}

TEST(verify, finds_a_planted_dependent_set) {
  dice random(1);
  for (const std::uint64_t order : {2U, 3U, 4U, 65537U}) {
    const field over = field::of_order(order);
    word_matrix rows = random_matrix(random, 60, 40, order);
    for (std::size_t j = 0; j < 40; ++j)
      rows.entries[std::size_t{50} * 40 + j] =
          over.add(over.multiply(order - 1, rows(3, j)), over.add(rows(17, j), rows(31, j)));
    EXPECT_EQ(verify_matrix(rows, over).witness, (words{3, 17, 31, 50})) << order;
  }
}

TEST(verify, reads_a_matrix_as_it_reads_the_table_of_its_outcomes) {
  dice random(2);
  for (int trial = 0; trial < 120; ++trial) {
    const std::uint64_t order = 2 + random() % 4;
    const field over = field::of_order(order);
    const word_matrix rows = random_matrix(random, 2 + random() % 9, order == 2 ? 8 : 4, order);
    word_matrix outcomes{
        detail::low_word(detail::saturating_power(order, rows.columns)), rows.rows, {}};
    for (std::size_t i = 0; i < outcomes.rows * rows.rows; ++i) {
      std::uint64_t sum = 0;
      for (std::size_t j = 0, seed = i / rows.rows; j < rows.columns; ++j, seed /= order)
        sum = over.add(sum, over.multiply(seed % order, rows(i % rows.rows, j)));
      outcomes.entries.push_back(sum);
    }
    const verdict linear = verify_matrix(rows, over);
    const verdict counted = verify_table(outcomes, order);
    EXPECT_EQ(linear.independence, counted.independence) << trial;
    EXPECT_EQ(linear.witness.size(), counted.witness.size()) << trial;
  }
}

TEST(verify, measures_the_distance_of_a_table) {
  const auto even = word_matrix::parse("0 0 0\n0 1 1\n1 0 1\n1 1 0\n");
  EXPECT_EQ(verify_table(even, 2, {.claim = 2}).distance, 0.0);
  EXPECT_EQ(verify_table(even, 2, {.claim = 3}).distance, 0.5);
  EXPECT_EQ(verify_table(word_matrix::parse("0\n0\n0\n1\n"), 2, {.claim = 1}).distance, 0.25);
}

TEST(verify, never_passes_what_its_budget_left_open) {
  for (const family& of :
       {family("poly", {.bits = 64, .k = 4}), family("bch", {.bits = 12, .k = 8}),
        family("subset-sum", {.order = 6, .dim = 30})}) {
    const verdict found = verify(of, {.budget = 3'000'000});
    EXPECT_FALSE(found.complete);
    EXPECT_FALSE(found.proves(of.independence()));
  }
}

TEST(verify, refuses_bad_matrices) {
  EXPECT_REFUSED("line 2: the rows are ragged", word_matrix::parse("1 0\n1\n"));
  EXPECT_REFUSED("outside the field of order 3",
                 verify_matrix(word_matrix::parse("1 3\n"), field::of_order(3)));
  EXPECT_REFUSED("'#N/A' is not", word_matrix::parse("#N/A,1\n0,1\n"));
  EXPECT_REFUSED("negative", word_matrix::parse("1 -1\n"));
}

TEST(plans, give_forty_bits_for_a_million_four_wise_bits) {
  EXPECT_EQ(plan(1'000'000, 4).seed_bits, 40);
}

TEST(plans, count_k_whole_values_and_independent_ones) {
  EXPECT_EQ(plan(1'000'000, 4, uint128{1} << 64).lower_bound_bits, 256);
  EXPECT_NEAR(plan(1'000'000, 4).lower_bound_bits, std::log2(1 + 1e6 + 1e6 * 999'999 / 2), 1e-9);
  EXPECT_EQ(plan(20, 10).independent_bits, 20);
}

TEST(plans, keep_their_promise_and_never_beat_the_lower_bound) {
  dice random(3);
  constexpr std::uint64_t orders[] = {2, 2, 2, 3, 4, 5, 8, 9, 256};
  for (int trial = 0; trial < 120; ++trial) {
    const bool is_small = trial % 2 == 0;
    const std::uint64_t positions = 1 + random() % (is_small ? 14 : std::uint64_t{1} << 40);
    const auto k = static_cast<unsigned>(1 + random() % (is_small ? 4 : 30));
    const std::uint64_t order = orders[random() % (is_small ? 6 : 9)];
    SCOPED_TRACE(testing::Message() << positions << " positions, k " << k << ", order " << order);
    const family_plan best = plan(positions, k, order);
    const family made(best.family, best.parameters);
    EXPECT_GE(made.seed_bits(), rao_bound_bits(positions, k, order) - 1e-9);
    EXPECT_GE(made.last_position(), positions - 1);
    EXPECT_EQ(made.max_value(), order - 1);
    EXPECT_TRUE(!is_small || verify(made).proves(std::min<std::uint64_t>(k, positions)));
  }
  EXPECT_REFUSED("not a prime power", plan(100, 3, 6));
}

TEST(plans, know_the_codes_that_meet_raos_bound) {
  EXPECT_NEAR(rao_bound_bits(23, 6), 11, 1e-9);
  EXPECT_NEAR(rao_bound_bits(24, 7), 12, 1e-9);
  EXPECT_NEAR(rao_bound_bits(12, 5, 3), 6 * std::log2(3), 1e-9);
}

TEST(bounds, hold_over_all_seeds) {
  for (const unsigned k : {2U, 4U, 6U}) {
    const family of("bch", {.bits = 5, .k = k});
    std::vector<std::uint32_t> rows(detail::low_word(of.seed_count()));
    table(cpu{}, of, range{0, rows.size()}, {0, 31}, packed(rows));
    const auto share = [&](auto event) {
      return static_cast<double>(std::ranges::count_if(rows, event)) /
             static_cast<double>(rows.size());
    };
    for (const double deviation : {3.5, 7.5, 15.5})
      EXPECT_LE(share([=](std::uint32_t row) {
                  return std::abs(std::popcount(row) - 15.5) >= deviation;
                }),
                moment_bound(31 / 4.0, deviation, k));
    EXPECT_LE(std::abs(share([](std::uint32_t row) { return (~row & 0x3FF) == 0; }) - 1.0 / 1024),
              and_error(k));
  }
}

TEST(bounds, have_their_closed_forms) {
  EXPECT_DOUBLE_EQ(chebyshev_bound(4, 10), 0.04);
  EXPECT_DOUBLE_EQ(moment_bound(4, 10, 4), (4 + 3 * 16) / 1e4);
  const unsigned k = least_k(100, 80, 1e-6);
  EXPECT_LE(moment_bound(100, 80, k), 1e-6);
  EXPECT_GT(moment_bound(100, 80, k - 1), 1e-6);
  EXPECT_NEAR(and_error(2, std::vector(3, 0.9)), 0.03, 1e-12);
  EXPECT_REFUSED("deviation above 0", chebyshev_bound(1, 0));
}

TEST(freivalds, misses_no_more_often_than_its_bound) {
  const auto a = integer_matrix::parse("1 2\n3 -4\n0 5\n");
  const auto b = integer_matrix::parse("1 0 2\n-1 3 1\n");
  const auto right = integer_matrix::parse("-1 6 4\n7 -12 2\n-5 15 5\n");
  // The first row is off by (2, -3, 1), which vanishes at x = 1 and x = 2.
  const auto wrong = integer_matrix::parse("1 3 5\n7 -12 2\n-5 15 5\n");
  for (const auto& [vector, values, draws] : {std::tuple(test_vector::powers, 7U, 1U),
                                              {test_vector::residues, 7U, 3U},
                                              {test_vector::bits, 2U, 3U}}) {
    const std::uint64_t all = detail::low_word(detail::saturating_power(values, draws));
    double missed = 0;
    double bound = 0;
    for (std::uint64_t number = 0; number < all; ++number) {
      const words choices{number % values, number / values % values, number / values / values};
      const freivalds_options options{vector, 7, 1, std::span(choices).first(draws)};
      EXPECT_TRUE(freivalds(a, b, right, options).equal);
      missed += freivalds(a, b, wrong, options).equal ? 1 : 0;
      bound = freivalds(a, b, right, options).error_bound;
    }
    EXPECT_GT(missed, 0);
    EXPECT_LE(missed / static_cast<double>(all), bound + 1e-15);
    EXPECT_LE(bound, 0.5);
  }
}

TEST(freivalds, is_not_fooled_by_overflow_or_by_its_modulus) {
  const auto scalar = [](std::int64_t value) { return integer_matrix::dense(1, 1, {value}); };
  constexpr std::int64_t root = std::int64_t{1} << 32;
  EXPECT_FALSE(freivalds(scalar(root), scalar(root), scalar(0)).equal);
  EXPECT_FALSE(freivalds(scalar(1), scalar(1), scalar(std::int64_t{1} << 61)).equal);
  EXPECT_TRUE(
      freivalds(scalar(root), scalar(-root / 2), scalar(std::numeric_limits<std::int64_t>::min()))
          .equal);
}

TEST(freivalds, mixes_dense_and_sparse_and_checks_shapes) {
  const auto swap =
      integer_matrix::parse("%%MatrixMarket matrix coordinate integer symmetric\n2 2 1\n2 1 1\n");
  const auto b =
      integer_matrix::parse("%%MatrixMarket matrix array integer general\n2 3\n1\n4\n2\n5\n3\n6\n");
  EXPECT_TRUE(freivalds(swap, b, integer_matrix::parse("4,5,6\r\n1,2,3\r\n")).equal);
  EXPECT_FALSE(freivalds(swap, b, b).equal);
  EXPECT_REFUSED("shapes do not match", freivalds(b, swap, b));
  EXPECT_REFUSED("not a whole number", integer_matrix::parse("1 2.5\n"));
}

}  // namespace
}  // namespace kwise::test
