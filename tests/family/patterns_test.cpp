// What lies beyond k values: the patterns that the linearity of `poly` leaves where people use
// ordinary random numbers, and that `poly-mixed` hides.
#include <gtest/gtest.h>

#include <algorithm>
#include <bit>
#include <bitset>
#include <kwise/families.hpp>
#include <vector>

namespace kwise::test {
namespace {

using linear_cubic = polynomial<gf2<64>, 4>;
using mixed_cubic = mixed_polynomial<4>;

/// The share of elements that dropout at one half drops an odd number of times in steps 0 to 7,
/// with the step in the position's upper word and a bit of the value for each element.
template <class Generator>
double share_dropped_oddly(std::uint64_t seed) {
  constexpr std::uint64_t values = 1024;
  const auto h = Generator::from_number(seed);
  int odd = 0;
  for (std::uint64_t i = 0; i < values; ++i) {
    std::uint64_t parities = 0;
    for (std::uint64_t step = 0; step < 8; ++step) parities ^= h(step << 32 | i);
    odd += std::popcount(parities);
  }
  return odd / (64.0 * values);
}

constexpr std::size_t sign_matrix_side = 256;

/// Whether the matrix of `to_sign(h(256 r + c))` is singular modulo the prime 65521. One that is
/// regular there is regular over the reals.
template <class Generator>
bool has_singular_signs(std::uint64_t seed) {
  constexpr std::size_t side = sign_matrix_side;
  constexpr std::uint64_t prime = 65521;
  const prepared h(Generator::from_number(seed));
  std::vector<std::vector<std::uint64_t>> rows(side, std::vector<std::uint64_t>(side));
  h.for_each(0, side * side, [&](std::uint64_t i, std::uint64_t value) {
    rows[i / side][i % side] = to_sign(value) == 1 ? 1 : prime - 1;
  });
  for (std::size_t column = 0; column < side; ++column) {
    const auto found =
        std::ranges::find_if(rows, [&](const auto& row) { return row[column] != 0; });
    if (found == rows.end()) return true;
    const std::vector<std::uint64_t> pivot = std::move(*found);
    rows.erase(found);
    for (auto& row : rows) {
      const std::uint64_t factor = prime - row[column];
      for (std::size_t c = column; c < side; ++c)
        row[c] = (row[c] * pivot[column] + factor * pivot[c]) % prime;
    }
  }
  return false;
}

/// The rank over GF(2) of the same matrix, with a 1 for each negative sign.
template <class Generator>
std::size_t rank_of_sign_bits(std::uint64_t seed) {
  constexpr std::size_t side = sign_matrix_side;
  const prepared h(Generator::from_number(seed));
  std::vector<std::bitset<side>> rows(side);
  h.for_each(0, side * side, [&](std::uint64_t i, std::uint64_t value) {
    rows[i / side][i % side] = to_sign(value) < 0;
  });
  for (std::size_t column = 0; column < side; ++column) {
    const auto found = std::ranges::find_if(rows, [&](const auto& row) { return row[column]; });
    if (found == rows.end()) continue;
    const std::bitset<side> pivot = *found;
    rows.erase(found);
    for (auto& row : rows) {
      if (row[column]) row ^= pivot;
    }
  }
  return side - rows.size();
}

TEST(patterns, only_poly_drops_each_element_an_even_number_of_times_in_eight_steps) {
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    EXPECT_EQ(share_dropped_oddly<linear_cubic>(seed), 0) << seed;
    // Five standard deviations for fair coins.
    EXPECT_NEAR(share_dropped_oddly<mixed_cubic>(seed), 0.5, 0.01) << seed;
  }
}

TEST(patterns, only_poly_makes_singular_sign_matrices) {
  constexpr std::uint64_t seeds = 12;
  std::uint64_t singular = 0;
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    singular += has_singular_signs<linear_cubic>(seed) ? 1U : 0U;
    EXPECT_FALSE(has_singular_signs<mixed_cubic>(seed)) << seed;
  }
  EXPECT_GE(singular, seeds / 2);
}

TEST(patterns, only_poly_makes_bit_matrices_of_low_rank) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    // A quadratic in the bits of r and c is f(r) + g(c) plus a bilinear form in 8 bits of each.
    EXPECT_LE(rank_of_sign_bits<linear_cubic>(seed), 10U) << seed;
    EXPECT_GE(rank_of_sign_bits<mixed_cubic>(seed), sign_matrix_side - 4) << seed;
  }
}

}  // namespace
}  // namespace kwise::test
