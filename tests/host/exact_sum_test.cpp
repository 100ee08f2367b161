#include "kernels/exact_sum.hpp"

#include <gtest/gtest.h>

#include <cfloat>
#include <cmath>

namespace kwise::test {
namespace {

using detail::exact_sum;

TEST(exact_sum, loses_nothing_between_the_ends_of_the_range) {
  const double terms[] = {DBL_MAX, DBL_TRUE_MIN, DBL_MAX, 0.0, -0.1, -DBL_MAX, 0.1, -DBL_MAX};
  exact_sum singly;
  for (const double term : terms) singly += term;
  EXPECT_EQ(singly.below(), DBL_TRUE_MIN);

  exact_sum in_bulk;
  in_bulk.add_each(1000 * std::size(terms),
                   [&](std::size_t i) { return detail::decomposed(terms[i % std::size(terms)]); });
  EXPECT_EQ(in_bulk.below(), 1000 * DBL_TRUE_MIN);
  EXPECT_TRUE(singly < in_bulk);
  EXPECT_EQ((in_bulk - in_bulk).sign(), 0);
}

TEST(exact_sum, rounds_down) {
  const exact_sum tiny = exact_sum(DBL_TRUE_MIN).times(0.25);
  EXPECT_EQ(tiny.below(), 0x1p-1076L);
  EXPECT_EQ(tiny.below<double>(), 0);
  EXPECT_EQ(tiny.times(-1).below<double>(), -DBL_TRUE_MIN);
  for (const long double value : {1.0L, -1.0L, 0x1p31L, 0x1p64L - 1, -0x1p900L, 1 / 3.0L}) {
    EXPECT_EQ((value + tiny).below(), value);
    EXPECT_EQ((value - tiny).below(), std::nextafter(value, -HUGE_VALL));
  }
  EXPECT_EQ(exact_sum(0x1p1030L).below<double>(), DBL_MAX);
  EXPECT_EQ(exact_sum(-0x1p1030L).below<double>(), -HUGE_VAL);
}

TEST(exact_sum, divides_as_the_hardware_does) {
  for (const double value :
       {1.0, -1.0, 0.1, DBL_MAX, -DBL_MIN, 3 * DBL_TRUE_MIN, 5 * DBL_TRUE_MIN}) {
    for (const std::uint64_t divisor : {1UL, 2UL, 3UL, 10UL, (1UL << 53) - 1, 3UL << 62})
      EXPECT_EQ(exact_sum(value).divided_by(divisor), value / static_cast<double>(divisor));
  }
  const exact_sum tie = 0x1p53L + 1;
  EXPECT_EQ(tie.divided_by(1), 0x1p53);
  EXPECT_EQ((tie + DBL_TRUE_MIN).divided_by(1UL << 60), (0x1p53 + 2) / 0x1p60);
}

TEST(exact_sum, stores_its_digits_in_twos_complement) {
  std::array<std::int64_t, detail::sum_digits> expected{};
  std::fill(expected.begin() + detail::units_digit, expected.end(), 0xFFFFFFFF);
  expected[detail::units_digit - 1] = 0x80000000;
  expected.back() = -1;
  EXPECT_EQ(exact_sum(-0.5).stored_digits(), expected);

  exact_sum restored;
  for (unsigned digit = 0; digit < detail::sum_digits; ++digit)
    restored.add_at(digit, expected[digit]);
  EXPECT_EQ(restored.below(), -0.5);
}

}  // namespace
}  // namespace kwise::test
