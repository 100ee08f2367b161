#include "kernels/exact_sum.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace kwise::detail {
namespace {

constexpr int exponent_of_digit(unsigned digit) {
  return static_cast<int>(sum_digit_bits * digit) - sum_fraction_bits;
}

/// What 1 is worth at each digit. Multiplying by these is exact, and much faster than std::ldexp.
constexpr auto digit_values = [] {
  std::array<long double, sum_digits> values{0x1p-1088L};
  for (unsigned digit = 1; digit < sum_digits; ++digit) values[digit] = values[digit - 1] * 0x1p32L;
  return values;
}();

unsigned magnitude_bits(int128 value) {
  const auto magnitude = static_cast<uint128>(value < 0 ? -value : value);
  return high_word(magnitude) != 0 ? 64 + bit_width(high_word(magnitude))
                                   : bit_width(low_word(magnitude));
}

}  // namespace

void exact_sum::add_at(unsigned digit, int128 amount) {
  if (amount == 0) return;
  first_ = std::min(first_, digit);
  std::int64_t carry = 0;
  const auto add_next = [&](std::int64_t part) {
    carry += part + digits_[digit];
    digits_[digit] = static_cast<std::int32_t>(carry);
    carry = (carry - digits_[digit++]) >> sum_digit_bits;
  };
  // Always adding all four parts is faster than a loop whose end no predictor can guess.
  add_next(static_cast<std::uint32_t>(amount));
  add_next(static_cast<std::uint32_t>(amount >> 32));
  add_next(static_cast<std::uint32_t>(amount >> 64));
  add_next(static_cast<std::int32_t>(amount >> 96));
  while (carry != 0 && digit < digits_.size()) add_next(0);
  end_ = std::max(end_, digit);
}

exact_sum& exact_sum::operator+=(long double term) {
  if (const auto narrow = static_cast<double>(term); narrow == term) {
    const scaled_integer parts = decomposed(narrow);
    add_at(parts.digit(), parts.amount());
    return *this;
  }
  // A long double has no portable layout, so the rare term that is no double is divided into
  // digits.
  for (unsigned digit = sum_digits; digit-- > 0 && term != 0;) {
    if (std::abs(term) < digit_values[digit]) continue;
    const auto amount = static_cast<std::int64_t>(term / digit_values[digit]);
    add_at(digit, amount);
    term -= static_cast<long double>(amount) * digit_values[digit];
  }
  return *this;
}

exact_sum& exact_sum::operator+=(const exact_sum& other) {
  for (unsigned digit = other.first_; digit < other.end_; ++digit)
    add_at(digit, other.digits_[digit]);
  return *this;
}

exact_sum exact_sum::times(double factor) const {
  // The factor is a whole number of 2^-32, so each product belongs one digit lower.
  const auto whole_factor = static_cast<std::int64_t>(factor * 0x1p32);
  exact_sum product;
  product.add_at(0, int128{digits_[0]} * whole_factor >> sum_digit_bits);
  for (unsigned digit = std::max(first_, 1U); digit < end_; ++digit)
    product.add_at(digit - 1, int128{digits_[digit]} * whole_factor);
  return product;
}

double exact_sum::divided_by(std::uint64_t divisor) const {
  exact_sum quotient;
  int128 remainder = 0;
  for (unsigned digit = end_; digit-- > 0;) {
    remainder = (remainder << sum_digit_bits) + digits_[digit];
    quotient.add_at(digit, remainder / divisor);
    remainder %= divisor;
  }
  // An inexact quotient lies between two neighbours. The odd one rounds as the quotient does,
  // because its lowest bit is far below that of any double.
  if (remainder != 0 && quotient.digits_[0] % 2 == 0) quotient.add_at(0, remainder > 0 ? 1 : -1);
  return quotient.rounded<double>(rounding::to_nearest);
}

std::array<std::int64_t, sum_digits> exact_sum::stored_digits() const {
  std::array<std::int64_t, sum_digits> stored{};
  std::copy_n(digits_.begin(), sum_digits, stored.begin());
  for (unsigned digit = 0; digit + 1 < sum_digits; ++digit) {
    stored[digit + 1] += stored[digit] >> sum_digit_bits;
    stored[digit] &= 0xFFFFFFFF;
  }
  return stored;
}

/// Takes digits from the top until there are none left, or more bits than any long double has. All
/// that remains then counts only by its sign, as a sticky bit below the others.
exact_sum::leading_bits exact_sum::leading() const {
  constexpr unsigned wanted_bits = 120;
  int128 head = 0;
  for (unsigned digit = end_; digit-- > first_;) {
    const unsigned taken = std::min(sum_digit_bits, wanted_bits - magnitude_bits(head));
    const unsigned left = sum_digit_bits - taken;
    head = (head << taken) + (std::int64_t{digits_[digit]} >> left);
    if (left == 0) continue;
    const bool leaves_bits = (static_cast<std::uint32_t>(digits_[digit]) & low_mask(left)) != 0;
    return {2 * head + (leaves_bits ? 1 : sign_below(digit)),
            exponent_of_digit(digit) + static_cast<int>(left) - 1};
  }
  return {head, exponent_of_digit(first_)};
}

template <class Real>
Real exact_sum::rounded(rounding direction) const {
  using limits = std::numeric_limits<Real>;
  auto [significand, exponent] = leading();
  if (significand == 0) return 0;
  const bool is_negative = significand < 0;
  // A subnormal result keeps fewer bits than others.
  const int dropped = std::max(static_cast<int>(magnitude_bits(significand)) - limits::digits,
                               limits::min_exponent - limits::digits - exponent);
  if (dropped > 0) {
    if (direction == rounding::to_nearest)
      significand += (int128{1} << (dropped - 1)) - 1 + (significand >> dropped & 1);
    significand >>= dropped;
    exponent += dropped;
  }
  if (significand == 0) return is_negative ? -Real{0} : Real{0};
  // The result is exact in a long double, so narrowing it can only overflow.
  const auto place = static_cast<unsigned>(exponent + sum_fraction_bits);
  const auto value = static_cast<Real>(static_cast<long double>(significand) *
                                       digit_values[place / sum_digit_bits] *
                                       (std::int64_t{1} << (place % sum_digit_bits)));
  return direction == rounding::down ? std::min(value, limits::max()) : value;
}

template double exact_sum::rounded(rounding) const;
template long double exact_sum::rounded(rounding) const;

}  // namespace kwise::detail
