#pragma once

#include <kwise/field/irreducible.hpp>
#include <kwise/field/prime.hpp>

namespace kwise {
namespace detail {

/// No field of odd order below 2^64 has a higher degree, because 3^40 < 2^64 < 3^41.
inline constexpr unsigned max_extension_degree = 40;

}  // namespace detail

/// An `extension_field` is the field GF(r^n) of fewer than 2^64 elements, for an odd prime r and an
/// n of 2 or more. An element is a polynomial over Z_r, written as the integer whose base-r digits
/// are its coefficients, constant term lowest. A product costs about n^2 products of digits.
class extension_field : public detail::field_operations<extension_field> {
public:
#ifdef KWISE_HOSTED
  /// Makes GF(prime^degree) with the smallest monic irreducible modulus. Throws input_error unless
  /// `prime` is an odd prime, the degree is at least 2, and the field has fewer than 2^64 elements.
  extension_field(std::uint64_t prime, unsigned degree)
      : extension_field({}, prime, checked_degree(prime, degree), 1) {
    // The tails below r make the binomials x^n + c. A large r has too many to try in vain.
    if (!has_irreducible_binomial()) tail_ = prime;
    while (!detail::is_field(*this)) ++tail_;
  }

  /// Makes GF(prime^degree) with the given modulus, which is read in base `prime` and includes its
  /// leading term. Throws input_error if the modulus has another degree, is not monic or is
  /// reducible.
  extension_field(std::uint64_t prime, unsigned degree, uint128 modulus)
      : extension_field({}, prime, checked_degree(prime, degree), 0) {
    tail_ = detail::low_word(modulus % order());
    detail::check_modulus(*this, modulus);
  }
#endif

  /// Makes the ring with the modulus x^degree + tail, without checking that it is a field.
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
    // This is a long multiplication, in which columns[j] sums the coefficient of x^j.
    std::uint64_t columns[2 * max_degree];
    std::uint32_t digits[max_degree];
    for (unsigned j = 0; j < 2 * degree_; ++j) columns[j] = 0;
    unsigned length = unpack(a, digits);
    for (unsigned i = 0; b != 0; ++i) accumulate(columns + i, digits, length, base_.pop_digit(b));
    // In the field x^n = -tail, which removes the columns from n on, highest first.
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
  static constexpr unsigned max_degree = detail::max_extension_degree;

#ifdef KWISE_HOSTED
  static unsigned checked_degree(std::uint64_t prime, unsigned degree) {
    if (prime == 2 || !detail::is_prime(prime)) detail::refuse(prime, " is not an odd prime");
    if (detail::high_word(detail::saturating_power(prime, degree)) != 0) {
      detail::refuse("GF(", prime, "^", degree, ") has more than 2^64 elements");
    }
    return detail::checked_range("degree", degree, 2, max_degree);
  }

  /// Some binomial x^n + c is irreducible exactly when every prime factor of n divides r - 1, and 4
  /// divides r - 1 if it divides n.
  bool has_irreducible_binomial() const {
    for (unsigned factor = 2; factor <= degree_; ++factor) {
      const bool matters = factor == 4 || detail::is_prime(factor);
      if (matters && degree_ % factor == 0 && (prime_ - 1) % factor != 0) return false;
    }
    return true;
  }
#endif

  /// Writes the base-r digits of an element, lowest first, and returns how many there are.
  KWISE_HOST_DEVICE unsigned unpack(std::uint64_t element, std::uint32_t* digits) const {
    unsigned length = 0;
    while (element != 0) digits[length++] = static_cast<std::uint32_t>(base_.pop_digit(element));
    return length;
  }

  /// Adds factor * digits[j] to columns[j]. From degree 3 on r is below 2^22, so the columns cannot
  /// overflow even though the products are not reduced. At degree 2 each product is reduced.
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
