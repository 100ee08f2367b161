#include <cmath>
#include <kwise/stop.hpp>
#include <numeric>

#include "kernels/count_sketch/backend.hpp"
#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

using integers = std::vector<std::int64_t>;

integers counters_of(const count_sketch& sketch) {
  return {sketch.integer_counters().begin(), sketch.integer_counters().end()};
}

count_sketch one_to_ten() {
  auto made = count_sketch::from_number(1, {5, 2});
  made.add_dense(cpu{}, std::vector{1, 2, 3, 4, 5, 6, 7, 8, 9, 10});
  return made;
}

TEST(count_sketches, are_made_from_reduced_counters) {
  const count_sketch one = one_to_ten(), empty = one.empty_copy();
  const integers sums = counters_of(one + one);
  EXPECT_EQ(one.with_counters(sums).to_bytes(), (one + one).to_bytes());
  EXPECT_EQ(empty.with_counters(sums, {}, key_type::integer).to_bytes(), (one * 2).to_bytes());
  EXPECT_EQ(one.with_counters(one.counters()).rounding_error(), HUGE_VAL);
  EXPECT_EQ(count_sketch::from_bytes(one.with_counters(sums, 0.5).to_bytes()).rounding_error(),
            0.5);
  EXPECT_EQ((-one / 3).counters()[0], -10.0 / 3);
  EXPECT_REFUSED("integers or strings", empty.with_counters(sums));
  EXPECT_REFUSED("3 counters", one.with_counters(integers(3)));
  EXPECT_REFUSED("divisor", one / 0);
}

TEST(count_sketches, have_the_known_counters) {
  EXPECT_EQ(counters_of(one_to_ten()), (integers{10, 0, 1, -4, 0, -5, 5, -2, -7, -4}));
  std::vector<double> row(5);
  project(cpu{}, polynomial<gf2<64>, 4>::from_number(1),
          std::vector<double>{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, row);
  EXPECT_EQ(row, (std::vector<double>{10, 0, 1, -4, 0}));
  EXPECT_EQ(one_to_ten().squared_norm().value, (117 + 119) / 2);
}

// The same rule for counters and signs, with the 4 bits of a value in the places of the 64.
TEST(count_sketches, have_the_means_and_variances_of_the_formulas) {
  const integers f{3, -1, 4, 1, -5, 9, 2, 0, 6};
  const integers g{2, 7, -1, 8, 2, -8, 1, 8, 0};
  const auto dot = [](const integers& a, const integers& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0L);
  };
  integers products;
  std::ranges::transform(f, g, std::back_inserter(products), std::multiplies());
  constexpr std::int64_t seeds = 1 << 16;
  std::vector<std::uint8_t> values(seeds * f.size());
  table(cpu{}, {"poly", {.bits = 4, .k = 4}}, range{0, seeds}, {0, f.size()}, values);
  for (const std::uint32_t width : {1U, 2U, 8U}) {
    integers dots, entries;
    for (auto value = values.begin(); value != values.end();) {
      integers of_f(width), of_g(width);
      const auto counter = [&](std::uint64_t v) {
        return detail::counter_of(v >> 1 << 61 | (v & 1), width);
      };
      const std::uint64_t third = value[2];
      for (std::size_t i = 0; i < f.size(); ++i, ++value) {
        of_f[counter(*value)] += to_sign(*value) * f[i];
        of_g[counter(*value)] += to_sign(*value) * g[i];
      }
      dots.push_back(dot(of_f, of_g) - dot(f, g));
      entries.push_back(to_sign(third) * of_f[counter(third)] - f[2]);
    }
    EXPECT_EQ(std::reduce(dots.begin(), dots.end()), 0);
    EXPECT_EQ(std::reduce(entries.begin(), entries.end()), 0);
    EXPECT_EQ(dot(dots, dots) * width, seeds * (dot(f, f) * dot(g, g) + dot(f, g) * dot(f, g) -
                                                2 * dot(products, products)));
    EXPECT_EQ(dot(entries, entries) * width, seeds * (dot(f, f) - f[2] * f[2]));
  }
}

// Three rows fail with a chance of 3p^2 - 2p^3: 0.028 at p = 0.1, and 0.104 at p = 0.2.
TEST(count_sketches, have_intervals_as_computed_by_hand) {
  auto single = count_sketch::from_number(1, {2000, 3});
  single.add(42, 10);
  const estimate norm = single.squared_norm(1 - 0.028);
  EXPECT_NEAR(norm.lower, 100 / 1.1, 1e-8);
  EXPECT_NEAR(norm.upper, 100 / 0.9, 1e-8);
  const estimate entry = single.entry(42, 1 - 0.056);
  EXPECT_EQ(entry.value, 10);
  EXPECT_NEAR(entry.upper - 10, std::sqrt(100 / 0.9 / 200), 1e-8);
  EXPECT_NEAR(single.entry_error(1 - 0.208, 1) / std::sqrt(100 / (1 - std::sqrt(0.005))), 0.05,
              1e-8);
  auto row = count_sketch::from_number(1, {20'000, 1});
  row.add(1, 3);
  EXPECT_NEAR(row.dot(2 * row, 0.96).upper - 18, std::sqrt(0.005) * 18 / 0.9, 1e-8);
  EXPECT_NEAR(row.entry_error(0.98, 50), std::sqrt(9 / 0.9 / 4), 1e-8);
  EXPECT_EQ(one_to_ten().squared_norm().upper, HUGE_VAL);
  EXPECT_EQ(count_sketch_shape_for(0.3, 0.9), (count_sketch_shape{223, 1}));
  EXPECT_GT(count_sketch_shape_for(0.1, 0.9999).rows, 5U);
}

TEST(count_sketches, allow_for_rounding) {
  auto cancelled = count_sketch::from_number(1, {1000, 1});
  cancelled.add(cpu{}, words{5, 6, 5}, std::vector{1e30F, 0.25F, -1e30F});
  EXPECT_TRUE(cancelled.entry(6).lower <= 0.25 && cancelled.entry(6).upper >= 0.25);
  EXPECT_GE(cancelled.squared_norm().upper, 0.0625);
  count_sketch precise = cancelled.empty_copy();
  precise.add(cpu{}, words{5, 6}, std::vector{1e6, 0.1});
  EXPECT_EQ(precise.entry(6).value, 0.1);
  EXPECT_LT(precise.rounding_error(), 1e-9);
}

// The last weights take the rows' squares past 2^64 and back, and then make the counters doubles.
TEST(count_sketches, have_intervals_that_do_not_depend_on_earlier_questions) {
  auto asked = count_sketch::from_number(1, {640, 3});
  const auto check = [&](const auto& change) {
    const auto before = count_sketch(asked);
    const double error_before = before.entry_error();
    change();
    const auto fresh = count_sketch::from_bytes(asked.to_bytes());
    EXPECT_EQ(asked.entry(7).upper, fresh.entry(7).upper);
    EXPECT_EQ(asked.squared_norm().lower, fresh.squared_norm().lower);
    EXPECT_EQ(before.entry_error(), error_before);
  };
  check([&] { asked.add_dense(cpu{}, integers(1000, 3)); });
  check([&] { asked += 2 * asked; });
  check([&] { asked *= -5; });
  check([&] { EXPECT_REFUSED("overflow", asked *= 1LL << 62); });
  for (const std::int64_t weight :
       {5L, -9L, 1L << 31, 1L << 31, 1L << 50, -(1L << 50), -(1L << 32)})
    check([&] { asked.add(7, weight); });
  for (const double weight : {0.1, 1e30, -1e30}) check([&] { asked.add(7, weight); });
}

TEST(count_sketches, are_linear) {
  const count_sketch a = one_to_ten();
  count_sketch b = a.empty_copy();
  b.add(3, -2);
  count_sketch both = a;
  both.add(3, -6);
  EXPECT_EQ((a + b * 3).to_bytes(), both.to_bytes());
  EXPECT_EQ(counters_of(both - a), counters_of(3 * b));
  EXPECT_EQ((0.5 * a + a * 0.5).counters(), a.counters());
  EXPECT_FALSE((a * 1.0).has_integer_counters());
  EXPECT_REFUSED("seeds differ", a + count_sketch::from_number(2, {5, 2}));
  EXPECT_REFUSED("shapes differ", a.dot(count_sketch::from_number(1, {2, 5})));
  EXPECT_REFUSED("key types differ", b.add("text"));
  EXPECT_REFUSED("whole number", b.add(0.5));
  EXPECT_REFUSED("2 weights for 1 keys", b.add(cpu{}, words{1}, words{1, 2}));
  EXPECT_REFUSED("past the last key", b.add_dense(cpu{}, words{1, 2}, ~0ULL));
  EXPECT_REFUSED("2^30", count_sketch::from_number(1, {1U << 30, 2}));
}

TEST(count_sketches, refuse_an_overflow_and_stay_as_they_were) {
  constexpr std::int64_t most = std::numeric_limits<std::int64_t>::max();
  count_sketch full = one_to_ten().empty_copy();
  full.add(cpu{}, words{1, 1, 1}, integers{most, most, -most});
  const std::string before = full.to_bytes();
  EXPECT_REFUSED("overflow", full.add(cpu{}, words{2, 1}, integers{0, 2}));
  EXPECT_REFUSED("overflow", full += full);
  EXPECT_REFUSED("overflow", full *= 2);
  EXPECT_REFUSED("overflow", full *= 1e300);
  EXPECT_REFUSED("overflow", full.empty_copy().add(1, ~0ULL));
  EXPECT_EQ(full.to_bytes(), before);
}

TEST(count_sketches, have_room_for_many_weights_on_one_key) {
  const words same(1U << 16, 5);
  count_sketch heavy = one_to_ten().empty_copy();
  EXPECT_REFUSED("overflow", heavy.add(cpu{}, same, integers(same.size(), 1LL << 48)));
  heavy.add(cpu{}, same, std::vector<float>(same.size(), 0.75));
  EXPECT_EQ(heavy.entry(5).value, 49152);
}

TEST(count_sketches, open_as_they_were_stored) {
  EXPECT_EQ(contents(fixture("version-1/integer.countsketch")), one_to_ten().to_bytes());
  const auto reals = count_sketch::load(fixture("version-1/real.countsketch"));
  EXPECT_EQ(reals.counters(), (one_to_ten() * 0.1).counters());
  const scratch_folder folder;
  reals.save(folder.path("copy"));
  std::string bytes = contents(folder.path("copy"));
  EXPECT_EQ(bytes, contents(fixture("version-1/real.countsketch")));
  bytes[100] ^= 1;
  EXPECT_REFUSED("damaged", count_sketch::from_bytes(bytes));
  EXPECT_REFUSED("CountSketch", count_sketch::load(fixture("version-1/bottom.sketch")));
}

TEST(count_sketches, are_unchanged_by_a_stopped_call) {
  count_sketch sketch = one_to_ten();
  const stop_scope scope([] { return false; });
  EXPECT_THROW(sketch.add_dense(cpu{}, std::vector<double>(9, 0.5)), stopped);
  EXPECT_THROW(sketch.heaviest(cpu{}, {0, 99}, 1), stopped);
  std::vector<double> row(5, 7);
  EXPECT_THROW(project(cpu{}, polynomial<gf2<64>, 4>::from_number(1), std::vector<double>(9), row),
               stopped);
  EXPECT_EQ(row[0], 7);
  EXPECT_EQ(counters_of(sketch), (integers{10, 0, 1, -4, 0, -5, 5, -2, -7, -4}));
}

TEST(projections, of_matrices_end_when_their_scope_asks) {
  constexpr std::uint64_t rows = (1U << 14) + 1;
  constexpr std::uint64_t columns = 1U << 10;
  const auto h = polynomial<gf2<64>, 4>::from_number(1);
  std::vector<float> tall(rows * columns), sketched(columns);
  std::vector<std::uint32_t> offsets(rows + 1), zeros(rows), ends{0, rows};
  std::iota(offsets.begin(), offsets.end(), 0);
  const std::span values(tall.data(), rows);
  const stop_scope scope([] { return false; });
  for (const executor& where : {executor(cpu{1}), executor(reference{})}) {
    EXPECT_THROW(project(where, h, {tall, rows, columns}, {sketched, 1, columns}), stopped);
    EXPECT_THROW(project_transpose(where, h, {sketched, 1, columns}, {tall, rows, columns}),
                 stopped);
    EXPECT_THROW(
        project_sparse(where, h, {rows, 1, offsets, zeros, values}, {sketched, columns, 1}),
        stopped);
    EXPECT_THROW(
        project_sparse(where, h, {rows, 1, ends, zeros, values, storage_order::column_major},
                       {sketched, columns, 1}),
        stopped);
  }
}

TEST(projections, refuse_what_does_not_fit) {
  const auto h = polynomial<gf2<64>, 4>::from_number(1);
  std::vector<float> tall(12), sketched(4);
  std::vector<double> doubles(4);
  EXPECT_REFUSED("k = 4", project(cpu{}, polynomial<gf2<64>, 2>::from_number(1), tall, sketched));
  EXPECT_REFUSED("doubles", project(cpu{}, h, tall, doubles));
  EXPECT_REFUSED("columns", project(cpu{}, h, {tall, 4, 3}, {sketched, 2, 2}));
  EXPECT_REFUSED("12 entries", project(cpu{}, h, {tall, 5, 2}, {sketched, 2, 2}));
  EXPECT_REFUSED("overlap", project(cpu{}, h, tall, std::span(tall).last(2)));
}

}  // namespace
}  // namespace kwise::test
