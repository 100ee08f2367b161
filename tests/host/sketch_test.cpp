#include <cmath>
#include <numeric>

#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

sketch of_range(sketch start, std::uint64_t first, std::uint64_t end, std::uint64_t stride = 1) {
  words keys;
  for (std::uint64_t i = first; i < end; ++i) keys.push_back(i * stride);
  start.add(cpu{1}, keys);
  return start;
}

bool covers(const estimate& found, double truth) {
  return found.lower <= truth && truth <= found.upper;
}

TEST(sketches, are_exact_below_their_size) {
  for (const std::uint64_t count : {0U, 1U, 4095U}) {
    const estimate found = of_range(sketch(), 0, count).count();
    EXPECT_TRUE(found.is_exact);
    EXPECT_EQ((std::vector{found.lower, found.value, found.upper}),
              std::vector(3, static_cast<double>(count)));
  }
  EXPECT_FALSE(of_range(sketch(), 0, 4096).count().is_exact);
}

TEST(sketches, cover_the_truth_as_often_as_stated) {
  constexpr int seeds = 300;
  constexpr double truth = 5000;
  for (const sketch_options& options : {sketch_options{.size = 256},
                                        {.size = 256, .k = 2},
                                        {.kind = sketch_kind::minimum, .size = 16}}) {
    for (const std::uint64_t stride :
         {std::uint64_t{1}, std::uint64_t{1} << 40, detail::golden_gamma}) {
      int covered = 0;
      double squares = 0;
      for (std::uint64_t seed = 0; seed < seeds; ++seed) {
        const estimate found =
            of_range(sketch::from_number(seed, options), 0, 5000, stride).count(0.8);
        covered += covers(found, truth) ? 1 : 0;
        squares += std::pow(found.value / truth - 1, 2);
      }
      EXPECT_GE(covered, 0.8 * seeds);
      EXPECT_TRUE(options.k != 4 || options.size != 256 ||
                  std::sqrt(squares / seeds) <= 1.15 / std::sqrt(254))
          << squares;
    }
  }
}

TEST(sketches, are_sized_backwards_from_an_error) {
  for (const unsigned k : {2U, 4U, 8U}) {
    const std::uint64_t size = sketch_size_for(0.1, 0.9, k);
    const auto width = [&](std::uint64_t chosen) {
      const estimate found = of_range(sketch({.size = chosen, .k = k}), 0, 200'000).count(0.9);
      return found.upper / found.value - 1;
    };
    EXPECT_LE(width(size), 0.1001);
    EXPECT_GT(width(size * 7 / 10), 0.1);
  }
}

TEST(set_operations, unite_to_the_sketch_of_all_keys) {
  for (const sketch_kind kind : {sketch_kind::bottom, sketch_kind::minimum}) {
    const sketch small({kind, 40});
    const sketch a = of_range(small, 0, 900);
    const sketch b = of_range(sketch({kind, 70}), 500, 2000);
    const sketch c = of_range(small, 1990, 2010);
    const std::string expected = of_range(small, 0, 2010).to_bytes();
    EXPECT_EQ(unite(unite(a, b), c).to_bytes(), expected);
    EXPECT_EQ(unite(unite(c, small), unite(unite(b, a), b)).to_bytes(), expected);
  }
}

TEST(set_operations, cover_the_truth_and_never_exceed_their_source) {
  int covered[4] = {};
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    const auto start = sketch::from_number(seed, {.size = 512});
    const sketch a = of_range(start, 0, 6000);
    const sketch b = of_range(start, 4000, 10'000);
    covered[0] += covers(intersect(a, b).count(), 2000) ? 1 : 0;
    covered[1] += covers(subtract(a, b).count(), 4000) ? 1 : 0;
    covered[2] += covers(jaccard(a, b), 0.2) ? 1 : 0;
    covered[3] += covers(unite(subtract(a, b), subtract(b, a)).count(), 8000) ? 1 : 0;
    for (const sketch& part : {intersect(a, a), subtract(a, start), intersect(a, unite(a, b))}) {
      ASSERT_LE(part.count().value, a.count().value);
      ASSERT_LE(part.count().upper, a.count().upper);
    }
    ASSERT_NEAR(intersect(a, b).count().value, 2000, 900);
  }
  EXPECT_GE(std::ranges::min(covered), 190);
  const estimate small = jaccard(of_range(sketch(), 0, 30), of_range(sketch(), 20, 40));
  EXPECT_TRUE(small.is_exact && small.value == 0.25);
}

TEST(set_operations, refuse_sketches_that_differ) {
  const sketch integers = of_range(sketch(), 0, 5);
  sketch strings;
  strings.add("a");
  EXPECT_REFUSED("different seeds", unite(integers, sketch::from_number(1)));
  EXPECT_REFUSED("differ in k", unite(integers, sketch({.k = 2})));
  EXPECT_REFUSED("key types differ", intersect(integers, strings));
  EXPECT_REFUSED("key types differ", strings.add(1));
  EXPECT_REFUSED("cannot be added", subtract(integers, integers).add(1));
  EXPECT_REFUSED("must rise", strings.add(cpu{}, string_array(std::string("abc"), words{0, 4})));
}

TEST(string_keys, cover_the_length) {
  using namespace std::string_view_literals;
  EXPECT_NE(string_key(7, "a"), string_key(7, "a\0"sv));
  EXPECT_EQ(string_key(2, "\1\0\0\0\0\0\0\0\1"sv), 2U ^ 4U ^ 9U);
}

TEST(sketch_files, refuse_every_truncation_and_bit_flip) {
  const sketch a = of_range(sketch({.size = 8}), 0, 100);
  for (const sketch& saved :
       {a, intersect(a, a), of_range(sketch({sketch_kind::minimum, 2}), 0, 9)}) {
    std::string bytes = saved.to_bytes();
    EXPECT_EQ(sketch::from_bytes(bytes).to_bytes(), bytes);
    for (std::size_t bit = 0; bit < 8 * bytes.size(); ++bit) {
      std::string flipped = bytes;
      flipped[bit / 8] = static_cast<char>(flipped[bit / 8] ^ 1 << bit % 8);
      EXPECT_REFUSED("sketch", sketch::from_bytes(flipped));
      EXPECT_REFUSED("sketch", sketch::from_bytes(bytes.substr(0, bit / 8)));
    }
  }
}

TEST(minimum_distribution, counts_every_seed_and_stays_within_its_bounds) {
  for (const std::uint64_t order : {31U, 32U}) {
    const field over = field::of_order(order);
    const words keys{1, 2, 3, 4, 9};
    words counted(order);
    for (std::uint64_t seed = 0; seed < order * order; ++seed) {
      words values(keys.size());
      hash(reference{},
           generator::from_words({seed % order, seed / order}, polynomial_family<>(over, 2)), keys,
           values);
      ++counted[std::ranges::min(values)];
    }
    const auto rows = minimum_distribution(over, keys);
    for (std::size_t m = 0; m < order; ++m) {
      EXPECT_EQ(rows[m].seeds, counted[m]);
      EXPECT_TRUE(rows[m].chebyshev <= rows[m].cumulative && rows[m].cumulative <= rows[m].markov);
    }
  }
}

}  // namespace
}  // namespace kwise::test
