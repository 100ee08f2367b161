#pragma once

#include <kwise/detail/bits.hpp>

namespace kwise::detail {

struct division {
  std::uint64_t quotient;
  std::uint64_t remainder;
};

/// Divides by a fixed number from 1 to 2^64 with two multiplications, by a precomputed reciprocal
/// (the method of Möller and Granlund).
class divider {
public:
  KWISE_HOST_DEVICE constexpr explicit divider(uint128 divisor) {
    if (high_word(divisor) != 0) return;
    shift_ = 64 - bit_width(low_word(divisor));
    normalized_ = low_word(divisor) << shift_;
    reciprocal_ = low_word(~uint128{0} / normalized_);
  }

  /// The quotient must fit 64 bits.
  KWISE_HOST_DEVICE constexpr division divide(uint128 dividend) const {
    if (normalized_ == 0) return {high_word(dividend), low_word(dividend)};
    dividend = dividend << (shift_ & 63);
    const uint128 estimate = uint128{reciprocal_} * high_word(dividend) + dividend;
    std::uint64_t quotient = high_word(estimate) + 1;
    std::uint64_t remainder = low_word(dividend) - quotient * normalized_;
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
  std::uint64_t normalized_ = 0;  // 0 stands for 2^64
  std::uint64_t reciprocal_ = 0;
  unsigned shift_ = 0;
};

/// (a + b) mod (max + 1), for a and b up to max.
KWISE_HOST_DEVICE constexpr std::uint64_t add_modulo(std::uint64_t a, std::uint64_t b,
                                                     std::uint64_t max) {
  return a + b - (a > max - b ? max + 1 : 0);
}

}  // namespace kwise::detail
