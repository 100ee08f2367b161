#include <NTL/GF2XFactoring.h>
#include <NTL/ZZ_pXFactoring.h>

#include <bit>

#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

NTL::GF2X binary_polynomial(uint128 coefficients) {
  return NTL::GF2XFromBytes(reinterpret_cast<const unsigned char*>(&coefficients),
                            sizeof coefficients);
}

/// Under the current modulus of ZZ_p.
NTL::ZZ_pX digit_polynomial(uint128 element, std::uint64_t prime) {
  NTL::ZZ_pX result;
  for (long j = 0; element != 0; ++j, element /= prime)
    SetCoeff(result, j,
             NTL::conv<NTL::ZZ_p>(NTL::conv<NTL::ZZ>(detail::low_word(element % prime))));
  return result;
}

template <class Lift>
void expect_arithmetic(const field& over, const Lift& lift) {
  dice random(over.max_element());
  // A prime field is the polynomials modulo x.
  const auto modulus = lift(over.modulus().value_or(over.order()));
  for (int trial = 0; trial < 60; ++trial) {
    const std::uint64_t a = trial < 2 ? over.max_element() : up_to(random, over.max_element());
    const std::uint64_t b =
        trial % 20 == 0 ? over.max_element() : up_to(random, over.max_element());
    ASSERT_TRUE(lift(over.add(a, b)) == lift(a) + lift(b)) << a << " + " << b;
    ASSERT_TRUE(lift(over.subtract(a, b)) == lift(a) - lift(b)) << a << " - " << b;
    ASSERT_TRUE(lift(over.multiply(a, b)) == lift(a) * lift(b) % modulus) << a << " * " << b;
    ASSERT_TRUE(lift(over.visit([=](const auto& typed) { return typed.square(a); })) ==
                lift(a) * lift(a) % modulus);
    if (a == 0 || trial > 4) continue;
    ASSERT_TRUE(lift(over.inverse(a)) == InvMod(lift(a), modulus));
    ASSERT_TRUE(lift(over.power(a, b)) == PowerMod(lift(a), NTL::conv<NTL::ZZ>(b), modulus));
  }
}

TEST(fields, agree_with_ntl_at_every_binary_width) {
  for (unsigned width = 1; width <= 64; ++width) {
    SCOPED_TRACE(width);
    EXPECT_TRUE(IterIrredTest(binary_polynomial(binary_field(width).modulus())));
    expect_arithmetic(binary_field(width), binary_polynomial);
  }
}

TEST(fields, have_the_sparsest_and_smallest_binary_modulus) {
  for (unsigned width = 2; width <= 64; ++width) {
    const uint128 leading = uint128{1} << width;
    const std::uint64_t tail = detail::low_word(binary_field(width).modulus() - leading);
    const bool is_trinomial = std::popcount(tail) == 2;
    for (unsigned tap = 1; tap < (is_trinomial ? detail::bit_width(tail) - 1 : width); ++tap)
      EXPECT_FALSE(IterIrredTest(binary_polynomial(leading | uint128{1} << tap | 1))) << width;
    for (std::uint64_t other = 1; !is_trinomial && other < tail; other += 2)
      EXPECT_FALSE(std::popcount(other) == 4 && IterIrredTest(binary_polynomial(leading | other)))
          << width;
  }
}

TEST(fields, take_exactly_the_irreducible_moduli) {
  dice random(1);
  for (const unsigned width : {2U, 6U, 8U, 12U, 33U, 64U}) {
    for (int trial = 0; trial < 150; ++trial) {
      const uint128 modulus = uint128{1} << width | up_to(random, detail::low_mask(width));
      if (IterIrredTest(binary_polynomial(modulus)) != 0) {
        expect_arithmetic(binary_field(width, modulus), binary_polynomial);
      } else {
        EXPECT_REFUSED("reducible", binary_field(width, modulus));
      }
    }
  }
  NTL::ZZ_p::init(NTL::ZZ(3));
  for (std::uint64_t modulus = 729; modulus < std::uint64_t{2} * 729; ++modulus) {
    if (DetIrredTest(digit_polynomial(modulus, 3)) != 0) {
      EXPECT_EQ(field::of_order(729, modulus).multiply(3, 243),
                field::of_order(729, modulus).negate(modulus - 729));
    } else {
      EXPECT_REFUSED("reducible", field::of_order(729, modulus));
    }
  }
}

TEST(fields, agree_with_ntl_at_odd_orders) {
  const std::pair<std::uint64_t, unsigned> orders[] = {{3, 1},
                                                       {65537, 1},
                                                       {detail::mersenne31, 1},
                                                       {detail::mersenne61, 1},
                                                       {9223372036854775837U, 1},
                                                       {18446744073709551557U, 1},
                                                       {3, 2},
                                                       {3, 40},
                                                       {5, 27},
                                                       {7, 4},
                                                       {251, 8},
                                                       {65521, 4},
                                                       {2642239, 3},
                                                       {4294967291, 2}};
  for (const auto& order : orders) {
    SCOPED_TRACE(testing::Message() << order.first << "^" << order.second);
    NTL::ZZ_p::init(NTL::conv<NTL::ZZ>(order.first));
    const field over = field::of_order(detail::saturating_power(order.first, order.second));
    const auto lift = [&](uint128 element) { return digit_polynomial(element, order.first); };
    expect_arithmetic(over, lift);
    if (order.second == 1) continue;
    const uint128 modulus = over.modulus().value_or(0);
    EXPECT_TRUE(DetIrredTest(lift(modulus)));
    for (uint128 smaller = std::max(over.order(), modulus - std::min<uint128>(modulus, 300));
         smaller < modulus; ++smaller)
      EXPECT_FALSE(DetIrredTest(lift(smaller)));
  }
}

TEST(fields, fixed_at_compile_time_equal_those_chosen_at_run_time) {
  const auto expect_same = [](auto fixed, const field& chosen) {
    dice random(2);
    for (int trial = 0; trial < 100; ++trial) {
      const std::uint64_t a = up_to(random, chosen.max_element());
      const std::uint64_t b = up_to(random, chosen.max_element());
      ASSERT_EQ(fixed.multiply(fixed.add(a, b), fixed.square(a)),
                chosen.multiply(chosen.add(a, b), chosen.square(a)));
    }
  };
  expect_same(gf2<1>(), binary_field(1));
  expect_same(gf2<33>(), binary_field(33));
  expect_same(gf2<64>(), binary_field(64));
  expect_same(zq<1'000'003>(), prime_field(1'000'003));
  expect_same(zq<detail::mersenne61>(), prime_field(detail::mersenne61));
}

TEST(fields, have_a_software_product_that_agrees_with_ntl) {
  words factors = random_words(1, 40);
  factors.insert(factors.end(), {0, ~0UL, 0x1111111111111111U, 0x8888888888888888U});
  for (const std::uint64_t a : factors) {
    for (const std::uint64_t b : factors) {
      const auto [low, high] = detail::software_product(a, b);
      ASSERT_TRUE(binary_polynomial(uint128{high} << 64 | low) ==
                  binary_polynomial(a) * binary_polynomial(b));
    }
  }
}

TEST(fields, that_do_not_exist_are_refused) {
  for (const std::uint64_t order : {0UL, 1UL, 6UL, 36UL, 3215031751UL, 3825123056546413051UL, ~0UL})
    EXPECT_REFUSED("not a prime power", field::of_order(order));
  EXPECT_REFUSED("more than 2^64", field::of_order(uint128{1} << 65));
  EXPECT_REFUSED("not monic of degree 8", binary_field(8, 0x1B));
  EXPECT_REFUSED("takes no modulus", field::of_order(7, 8));
  EXPECT_REFUSED("from 1 to 64", binary_field(65));
}

}  // namespace
}  // namespace kwise::test
