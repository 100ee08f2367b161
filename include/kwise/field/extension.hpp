#pragma once

#include <kwise/field/irreducible.hpp>
#include <kwise/field/prime.hpp>

namespace kwise {

/// GF(r^n) below 2^64, for an odd prime r and n of 2 or more. An element is the integer whose
/// base-r digits are its coefficients, constant term lowest. A product costs about n^2 digit
/// products.
class extension_field : public detail::field_operations<extension_field> {
public:
#ifdef KWISE_HOSTED
  /// Uses the smallest monic irreducible modulus. Throws input_error if there is no such field.
  extension_field(std::uint64_t prime, unsigned degree)
      : extension_field({}, prime, checked(prime, degree), 1) {
    if (!has_irreducible_binomial()) tail_ = prime;
    while (!detail::is_field(*this)) ++tail_;
  }

  /// The modulus is read in base r and includes its leading term. Throws input_error if it has
  /// another degree, is not monic or is reducible.
  extension_field(std::uint64_t prime, unsigned degree, uint128 modulus)
      : extension_field({}, prime, checked(prime, degree), 0) {
    tail_ = detail::low_word(modulus % order());
    detail::check_modulus(*this, modulus);
  }
#endif

  KWISE_HOST_DEVICE constexpr extension_field(detail::unchecked, std::uint64_t prime,
                                              unsigned degree, std::uint64_t tail)
      : prime_(prime),
        max_(detail::last_of(detail::saturating_power(prime, degree))),
        tail_(tail),
        base_(prime),
        degree_(degree) {}

  KWISE_HOST_DEVICE constexpr unsigned degree() const { return degree_; }
  KWISE_HOST_DEVICE constexpr std::uint64_t characteristic() const { return prime_; }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_element() const { return max_; }
  KWISE_HOST_DEVICE constexpr uint128 modulus() const { return order() + tail_; }
  KWISE_HOST_DEVICE constexpr extension_field at_run_time() const { return *this; }

  KWISE_HOST_DEVICE std::uint64_t add(std::uint64_t a, std::uint64_t b) const {
    std::uint64_t sum = 0;
    for (std::uint64_t place = 1; (a | b) != 0; place *= prime_) {
      sum += place * detail::add_modulo(base_.pop_digit(a), base_.pop_digit(b), prime_ - 1);
    }
    return sum;
  }

  KWISE_HOST_DEVICE std::uint64_t negate(std::uint64_t a) const {
    std::uint64_t result = 0;
    for (std::uint64_t place = 1; a != 0; place *= prime_) {
      const std::uint64_t digit = base_.pop_digit(a);
      result += digit == 0 ? 0 : place * (prime_ - digit);
    }
    return result;
  }

  KWISE_HOST_DEVICE std::uint64_t multiply(std::uint64_t a, std::uint64_t b) const {
    std::uint64_t columns[2 * max_degree];
    std::uint32_t digits[max_degree];
    for (unsigned j = 0; j < 2 * degree_; ++j) columns[j] = 0;
    unsigned length = unpack(a, digits);
    for (unsigned i = 0; b != 0; ++i) accumulate(columns + i, digits, length, base_.pop_digit(b));
    length = unpack(tail_, digits);
    for (unsigned i = degree_ - 1; i-- > 0;) {
      accumulate(columns + i, digits, length,
                 prime_ - base_.divide(columns[i + degree_]).remainder);
    }
    std::uint64_t product = 0;
    for (unsigned j = degree_; j-- > 0;)
      product = product * prime_ + base_.divide(columns[j]).remainder;
    return product;
  }

private:
  static constexpr unsigned max_degree = 40;  // 3^40 < 2^64 < 3^41

#ifdef KWISE_HOSTED
  static unsigned checked(std::uint64_t prime, unsigned degree) {
    if (prime == 2 || !detail::is_prime(prime)) detail::refuse(prime, " is not an odd prime");
    if (detail::high_word(detail::saturating_power(prime, degree)) != 0) {
      detail::refuse("GF(", prime, "^", degree, ") has more than 2^64 elements");
    }
    return detail::checked_range("degree", degree, 2, max_degree);
  }

  // Some x^n + c is irreducible exactly when each prime factor of n, and 4 if it divides n, divides
  // r - 1.
  bool has_irreducible_binomial() const {
    for (unsigned factor = 2; factor <= degree_; ++factor) {
      const bool matters = factor == 4 || detail::is_prime(factor);
      if (matters && degree_ % factor == 0 && (prime_ - 1) % factor != 0) return false;
    }
    return true;
  }
#endif

  KWISE_HOST_DEVICE unsigned unpack(std::uint64_t element, std::uint32_t* digits) const {
    unsigned length = 0;
    while (element != 0) digits[length++] = static_cast<std::uint32_t>(base_.pop_digit(element));
    return length;
  }

  // Columns stay unreduced. From degree 3 on r is below 2^22, so they cannot overflow.
  KWISE_HOST_DEVICE void accumulate(std::uint64_t* columns, const std::uint32_t* digits,
                                    unsigned length, std::uint64_t factor) const {
    for (unsigned j = 0; j < length; ++j) {
      columns[j] += degree_ == 2 ? base_.divide(digits[j] * factor).remainder : digits[j] * factor;
    }
  }

  std::uint64_t prime_;
  std::uint64_t max_;
  std::uint64_t tail_;
  detail::divider base_;
  unsigned degree_;
};

}  // namespace kwise
