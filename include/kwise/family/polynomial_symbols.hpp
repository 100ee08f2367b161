#pragma once

#include <kwise/family/polynomial.hpp>

namespace kwise {

/// The family `poly-symbols` cuts each value of `poly` over GF(q^n) into its n base-q digits.
///
/// The value at position i is digit `i mod n`, counted from the lowest, of the polynomial's value
/// at `floor(i / n)`. The seed is the polynomial's k coefficients. The values are k-wise uniform on
/// n * q^n positions.
template <class Field = kwise::field, unsigned K = dynamic>
class polynomial_symbols_family {
public:
  static constexpr unsigned seed_capacity = K;

#ifdef KWISE_HOSTED
  /// `order` is q, and `field` must be GF(q^n) for some n. Throws input_error if it is not, or if k
  /// is 0 or exceeds the size of the field.
  polynomial_symbols_family(const Field& field, uint128 order, std::uint64_t k = K)
      : polynomial_(field, k),
        digit_count_(digits_in(field, order)),
        max_(detail::last_of(order)),
        base_(order),
        by_digit_count_(digit_count_) {}

  static polynomial_symbols_family from(const parameters& given) {
    const detail::parameter_reader read(name(), given, {"bits", "order", "degree", "k", "modulus"});
    return {read.field_of_degree(read.degree()), read.order(), read.k()};
  }

  static constexpr std::string_view name() { return "poly-symbols"; }
  auto at_run_time() const {
    return polynomial_symbols_family<>(field().at_run_time(), uint128{max_} + 1, seed_size());
  }
#endif

  KWISE_HOST_DEVICE const Field& field() const { return polynomial_.field(); }
  KWISE_HOST_DEVICE unsigned independence() const { return polynomial_.independence(); }
  KWISE_HOST_DEVICE std::size_t seed_size() const { return polynomial_.seed_size(); }
  KWISE_HOST_DEVICE std::uint64_t max_word(std::size_t j) const { return polynomial_.max_word(j); }
  KWISE_HOST_DEVICE std::uint64_t max_value() const { return max_; }
  KWISE_HOST_DEVICE std::uint64_t last_position() const {
    return detail::last_of(field().order() * digit_count_);
  }
  KWISE_HOST_DEVICE static constexpr detail::boolean_form form() { return {}; }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    const detail::division place = by_digit_count_.divide(position);
    std::uint64_t element = polynomial_(seed, place.quotient);
    // If q is a power of two, a digit is a group of bits.
    if ((max_ & (max_ + 1)) == 0)
      return (element >> (place.remainder * detail::bit_width(max_))) & max_;
    for (std::uint64_t j = 0; j < place.remainder; ++j) base_.pop_digit(element);
    return base_.pop_digit(element);
  }

private:
#ifdef KWISE_HOSTED
  static unsigned digits_in(const Field& field, uint128 order) {
    for (unsigned n = 1; n <= 64; ++n) {
      if (detail::saturating_power(order, n) == field.order()) return n;
    }
    detail::refuse("the field's size ", field.order(), " is not a power of the order ", order);
  }
#endif

  polynomial_family<Field, K> polynomial_;
  unsigned digit_count_;
  std::uint64_t max_;
  detail::divider base_;
  detail::divider by_digit_count_;
};

/// This generator is the family `poly-symbols` with a seed. See `polynomial_symbols_family`.
template <class Field, unsigned K>
using polynomial_symbols = seeded<polynomial_symbols_family<Field, K>>;

}  // namespace kwise
