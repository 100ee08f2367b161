#pragma once

#include <array>
#include <cstring>
#include <kwise/detail/bits.hpp>

// Sums without rounding. Every double is a whole multiple of 2^-1074, so a fixed-point number that
// is wide enough holds any sum of doubles. This is known as a Kulisch accumulator.
namespace kwise::detail {

/// A sum has digits of 32 bits, lowest first, and its lowest bit is worth 2^-1088. That leaves 14
/// bits below the least double, and 64 above the greatest. Checkpoints depend on these numbers.
inline constexpr unsigned sum_digit_bits = 32;
inline constexpr unsigned sum_digits = 69;
inline constexpr unsigned units_digit = 34;  ///< the digit whose lowest bit is worth 1
inline constexpr int sum_fraction_bits = sum_digit_bits * units_digit;

/// The number significand * 2^(place - sum_fraction_bits).
struct scaled_integer {
  std::int64_t significand;
  unsigned place;

  /// These give the number as the arguments of `exact_sum::add_at`.
  unsigned digit() const { return place / sum_digit_bits; }
  int128 amount() const {
    return int128{significand} * static_cast<std::int64_t>(1U << place % sum_digit_bits);
  }
};

/// Takes a finite double apart. The significand has at most 53 bits and the double's sign.
KWISE_HOST_DEVICE scaled_integer decomposed(double value) {
  constexpr unsigned stored_bits = 52;
  constexpr unsigned exponent_bias = 1023;
  std::uint64_t bits = 0;
  memcpy(&bits, &value, sizeof bits);
  const auto exponent = static_cast<unsigned>(bits << 1 >> (stored_bits + 1));
  // A subnormal number has no hidden bit, and is scaled as if its exponent were 1.
  const std::uint64_t hidden_bit = std::uint64_t{exponent != 0} << stored_bits;
  const auto magnitude = static_cast<std::int64_t>((bits & low_mask(stored_bits)) | hidden_bit);
  const std::int64_t sign_mask = static_cast<std::int64_t>(bits) >> 63;
  return {(magnitude ^ sign_mask) - sign_mask,
          (exponent != 0 ? exponent : 1) + sum_fraction_bits - exponent_bias - stored_bits};
}

/// A sum that is rounded only when it is read. Its terms and its value must be finite multiples of
/// 2^-1088, and less than 2^1088 in magnitude.
class exact_sum {
public:
  exact_sum() = default;
  exact_sum(long double value) { *this += value; }

  /// Adds amount * 2^(32 * digit - sum_fraction_bits).
  void add_at(unsigned digit, int128 amount);

  /// Adds term_at(i), a `scaled_integer`, for each i below `count`, which is at most 2^42. This is
  /// several times faster than `+=`, because the carries wait in 128 bits a digit until the end.
  template <class TermAt>
  void add_each(std::size_t count, const TermAt& term_at) {
    std::array<int128, sum_digits> amounts{};
    for (std::size_t i = 0; i < count; ++i) {
      const scaled_integer term = term_at(i);
      amounts[term.digit()] += term.amount();
    }
    for (unsigned digit = 0; digit < sum_digits; ++digit) add_at(digit, amounts[digit]);
  }

  exact_sum& operator+=(long double term);
  exact_sum& operator+=(const exact_sum& other);

  friend exact_sum operator+(exact_sum a, const exact_sum& b) { return a += b; }
  friend exact_sum operator-(const exact_sum& a, const exact_sum& b) { return a + b.times(-1); }
  friend bool operator<(const exact_sum& a, const exact_sum& b) { return (a - b).sign() < 0; }

  /// Multiplies by a power of two from 2^-32 to 2^30, or by the negative of one.
  exact_sum times(double factor) const;

  /// Returns -1, 0 or 1.
  int sign() const { return sign_below(end_); }

  /// Returns the greatest double or long double that is at most the sum.
  template <class Real = long double>
  Real below() const {
    return rounded<Real>(rounding::down);
  }

  /// Returns the double that is nearest to the sum divided by `divisor`, and the even one of two.
  double divided_by(std::uint64_t divisor) const;

  /// Returns the digits as checkpoints store them, in two's complement: each is from 0 to 2^32 - 1,
  /// except that the last is the sign, 0 or -1. Passing each to `add_at` restores the sum.
  std::array<std::int64_t, sum_digits> stored_digits() const;

private:
  enum class rounding { down, to_nearest };

  /// A number that rounds as the sum does: significand * 2^exponent.
  struct leading_bits {
    int128 significand;
    int exponent;
  };

  leading_bits leading() const;
  template <class Real>
  Real rounded(rounding direction) const;

  /// Returns the sign of the number that the digits below this one make.
  int sign_below(unsigned digit) const {
    while (digit > first_) {
      if (digits_[--digit] != 0) return digits_[digit] > 0 ? 1 : -1;
    }
    return 0;
  }

  // Each digit has a sign of its own. A negative sum thus needs no more digits than a positive one,
  // and the highest digit that is not 0 outweighs all the others.
  // Three spare digits let `add_at` write four digits from any one.
  std::array<std::int32_t, sum_digits + 3> digits_{};
  // The digits before `first_` and from `end_` on are 0. Most sums use only three or four.
  unsigned first_ = sum_digits;
  unsigned end_ = 0;
};

}  // namespace kwise::detail
