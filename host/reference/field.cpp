#include "host/reference/reference.hpp"

namespace kwise::detail::plain {

schoolbook_field::schoolbook_field(const field& given)
    : prime_(given.characteristic()),
      order_(given.order()),
      tail_(low_word(given.modulus().value_or(0) % order_)) {}

std::uint64_t schoolbook_field::add(std::uint64_t a, std::uint64_t b) const {
  if (prime_ == 2) return a ^ b;
  std::uint64_t sum = 0;
  for (std::uint64_t place = 1; a != 0 || b != 0; a /= prime_, b /= prime_, place *= prime_) {
    sum += place * low_word((uint128{a % prime_} + b % prime_) % prime_);
  }
  return sum;
}

std::uint64_t schoolbook_field::scale(std::uint64_t a, std::uint64_t digit) const {
  if (digit <= 1) return a * digit;
  std::uint64_t product = 0;
  for (std::uint64_t place = 1; a != 0; a /= prime_, place *= prime_)
    product += place * low_word(uint128{a % prime_} * digit % prime_);
  return product;
}

// x^degree is minus the modulus's tail.
std::uint64_t schoolbook_field::times_x(std::uint64_t a) const {
  const uint128 shifted = uint128{a} * prime_;
  if (shifted < order_) return low_word(shifted);
  if (prime_ == 2) return low_word(shifted - order_) ^ tail_;
  return add(low_word(shifted % order_), scale(tail_, prime_ - low_word(shifted / order_)));
}

std::uint64_t schoolbook_field::multiply(std::uint64_t a, std::uint64_t b) const {
  std::uint64_t product = 0;
  if (prime_ == 2) {
    for (; b != 0; b /= 2, a = times_x(a)) product ^= a * (b % 2);
  } else {
    for (; b != 0; b /= prime_, a = times_x(a)) product = add(product, scale(a, b % prime_));
  }
  return product;
}

}  // namespace kwise::detail::plain
