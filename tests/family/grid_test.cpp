// The construction of `grid`: a narrow copy of it is enumerated, and its mixing is measured.
#include <array>
#include <bit>
#include <cmath>

#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

/// The definition of `grid`, with rows and columns of `width` bits in place of 32.
struct scaled_grid {
  std::uint64_t key(uint128 a, uint128 b, std::uint64_t x) const {
    return detail::low_word((a * x + b) % (uint128{1} << sum_bits) >> (sum_bits - 2 * width));
  }

  std::uint64_t mixed(std::uint64_t value) const {
    const std::uint64_t half = std::uint64_t{1} << width;
    for (unsigned round = 0; round < 3; ++round) {
      const std::uint64_t product = value % half * (multiplier % half);
      value = product % half * half + ((product / half) ^ (value / half));
    }
    return value;
  }

  unsigned width;
  unsigned sum_bits = 3 * width;
  std::uint64_t multiplier = 0xD256D193;
};

/// Counts how many of an axis's seeds give each pair of keys to the indices x and y.
std::map<std::array<std::uint64_t, 2>, std::uint64_t> key_pairs(const scaled_grid& h,
                                                                std::uint64_t x, std::uint64_t y) {
  std::map<std::array<std::uint64_t, 2>, std::uint64_t> counts;
  for (std::uint64_t a = 0; a >> h.sum_bits == 0; ++a) {
    for (std::uint64_t b = 0; b >> h.sum_bits == 0; ++b) ++counts[{h.key(a, b, x), h.key(a, b, y)}];
  }
  return counts;
}

/// Whether every two positions take each pair of values under equally many seeds. A seed is one for
/// the rows and one for the columns, so the counts of the two axes multiply.
bool is_pairwise_uniform(const scaled_grid& h) {
  const std::uint64_t side = std::uint64_t{1} << h.width;
  const std::uint64_t order = side * side;
  for (std::uint64_t i = 0; i < side * side; ++i) {
    for (std::uint64_t j = 0; j < i; ++j) {
      const auto of_columns = key_pairs(h, i % side, j % side);
      words counts(order * order);
      for (const auto& [rows, row_seeds] : key_pairs(h, i / side, j / side)) {
        for (const auto& [columns, column_seeds] : of_columns) {
          const std::uint64_t first = h.mixed(rows[0] ^ columns[0]);
          counts[first * order + h.mixed(rows[1] ^ columns[1])] += row_seeds * column_seeds;
        }
      }
      if (std::ranges::min(counts) != std::ranges::max(counts)) return false;
    }
  }
  return true;
}

TEST(grid_family, is_the_scaled_definition_at_full_width) {
  constexpr scaled_grid full{32};
  dice random(1);
  for (int trial = 0; trial < 1000; ++trial) {
    const grid h = grid::from_number(random());
    const auto key = [&](const std::uint64_t* word, std::uint64_t x) {
      return full.key(uint128{word[2] & 0xFFFFFFFF} << 64 | word[0],
                      uint128{word[2] >> 32} << 64 | word[1], x);
    };
    const auto row = static_cast<std::uint32_t>(random());
    const auto column = static_cast<std::uint32_t>(random());
    const std::uint64_t expected = full.mixed(key(h.seed(), column) ^ key(h.seed() + 3, row));
    ASSERT_EQ(h(row, column), expected);
    ASSERT_EQ(h(std::uint64_t{row} << 32 | column), expected);
    ASSERT_EQ(prepared(h)(row, column), expected);
    ASSERT_EQ(seeded_view(grid_family(), h.seed())(row, column), expected);
  }
}

TEST(grid_family, is_pairwise_uniform_over_all_seeds_of_a_narrow_copy) {
  EXPECT_TRUE(is_pairwise_uniform({1}));
  EXPECT_TRUE(is_pairwise_uniform({2}));
  // The proof needs the width of the sums, and an odd multiplier.
  EXPECT_FALSE(is_pairwise_uniform({.width = 2, .sum_bits = 4}));
  EXPECT_FALSE(is_pairwise_uniform({.width = 2, .multiplier = 2}));
}

/// Takes one bit of each value of a matrix, and returns by how many standard deviations the
/// rectangles whose four corners have an even parity outnumber the others.
template <class Values>
double rectangle_bias(const Values& h, unsigned bit) {
  // The sensitivity grows with the matrix's area, and the time also with its height.
  constexpr std::uint32_t height = 256;
  constexpr std::uint32_t width = 1U << 16;
  std::vector<words> rows(height, words(width / 64));
  std::int64_t excess = 0;
  for (std::uint32_t row = 0; row < height; ++row) {
    for (std::uint32_t column = 0; column < width; ++column)
      rows[row][column / 64] |= (h(row, column) >> bit & 1) << column % 64;
    for (std::uint32_t other = 0; other < row; ++other) {
      std::int64_t sign_sum = width;
      for (std::size_t i = 0; i < width / 64; ++i)
        sign_sum -= 2 * std::popcount(rows[row][i] ^ rows[other][i]);
      // The square of a sum of signs has the product of each two of them twice.
      excess += (sign_sum * sign_sum - width) / 2;
    }
  }
  const auto pairs = [](double count) { return count * (count - 1) / 2; };
  return static_cast<double>(excess) / std::sqrt(pairs(height) * pairs(width));
}

TEST(grid_family, hides_the_bias_of_rectangles_that_two_rounds_would_leave) {
  // The bias is largest in the lowest bits of the last product, which are 32 and up.
  for (const unsigned bit : {32U, 33U}) {
    const grid h = grid::from_number(bit);
    const auto with_two_rounds = [seed = h.seed()](std::uint32_t row, std::uint32_t column) {
      return detail::mix_rounds<2>(detail::axis_key(seed, column) ^
                                   detail::axis_key(seed + 3, row));
    };
    EXPECT_GT(rectangle_bias(with_two_rounds, bit), 15) << bit;
    EXPECT_LT(std::abs(rectangle_bias(h, bit)), 4) << bit;
  }
  EXPECT_LT(std::abs(rectangle_bias(grid::from_number(0), 0)), 4);
}

TEST(grid_family, is_laid_out_as_its_seed) {
  static_assert(std::is_trivially_copyable_v<grid>);
  static_assert(!std::is_invocable_v<mixed_polynomial<4>, unsigned, unsigned>);
  const std::array<std::uint64_t, 6> seed{1, 2, 3, 4, 5, ~std::uint64_t{0}};
  EXPECT_EQ(std::bit_cast<decltype(seed)>(grid::from_words(seed)), seed);
}

TEST(grid_family, has_equal_rows_under_numbered_seeds) {
  const grid h = grid::from_words(family(grid_family()).seed_numbered(0x9E3779B97F4A7C15));
  EXPECT_EQ(h(0, 5), h(77, 5));
  EXPECT_TRUE(are_constant(grid_family(), {1UL << 63, 10}));
}

TEST(grid_family, has_no_parameters_and_is_too_large_to_verify) {
  EXPECT_REFUSED("'k'; it takes none", family("grid", {.k = 2}));
  EXPECT_TRUE(verify(grid_family()).is_too_large);
}

}  // namespace
}  // namespace kwise::test
