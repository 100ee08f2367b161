#pragma once

#include <kwise/detail/bits.hpp>

namespace kwise::detail {

struct division {
  std::uint64_t quotient;
  std::uint64_t remainder;
};

/// Divides by a fixed number from 1 to 2^64, with two multiplications and no division.
///
/// This is the method of Möller and Granlund. Divisor and dividend are first shifted left until the
/// divisor d has its highest bit set. Then 2^64 + v is close to 2^128 / d, for the precomputed
/// reciprocal v = floor((2^128 - 1) / d) - 2^64. For a dividend u with the high word u1, the high
/// word of v * u1 + u, plus 1, is within 1 of the quotient. The remainder shows how to correct it.
class divider {
public:
  KWISE_HOST_DEVICE constexpr explicit divider(uint128 divisor) {
    if (high_word(divisor) != 0) return;
    shift_ = 64 - bit_width(low_word(divisor));
    normalized_ = low_word(divisor) << shift_;
    reciprocal_ = low_word(~uint128{0} / normalized_);
  }

  /// Returns the quotient and the remainder. The quotient must fit 64 bits.
  KWISE_HOST_DEVICE constexpr division divide(uint128 dividend) const {
    if (normalized_ == 0) return {high_word(dividend), low_word(dividend)};
    dividend = dividend << (shift_ & 63);
    const uint128 estimate = uint128{reciprocal_} * high_word(dividend) + dividend;
    std::uint64_t quotient = high_word(estimate) + 1;
    std::uint64_t remainder = low_word(dividend) - quotient * normalized_;
    // The quotient is often one too large, so a mask corrects that without a branch.
    const std::uint64_t overshot = remainder > low_word(estimate) ? ~std::uint64_t{0} : 0;
    quotient += overshot;
    remainder += overshot & normalized_;
    if (remainder >= normalized_) {
      ++quotient;
      remainder -= normalized_;
    }
    return {quotient, remainder >> shift_};
  }

  /// Removes the lowest digit of `number`, in the divisor's base, and returns it.
  KWISE_HOST_DEVICE constexpr std::uint64_t pop_digit(std::uint64_t& number) const {
    const division parts = divide(number);
    number = parts.quotient;
    return parts.remainder;
  }

private:
  // This is the divisor, shifted left by `shift_`. The value 0 stands for the divisor 2^64.
  std::uint64_t normalized_ = 0;
  std::uint64_t reciprocal_ = 0;
  unsigned shift_ = 0;
};

/// Returns (a + b) mod (max + 1), even if a + b overflows. Both a and b must be at most `max`.
KWISE_HOST_DEVICE constexpr std::uint64_t add_modulo(std::uint64_t a, std::uint64_t b,
                                                     std::uint64_t max) {
  return a + b - (a > max - b ? max + 1 : 0);
}

}  // namespace kwise::detail
