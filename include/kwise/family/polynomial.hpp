#pragma once

#include <kwise/family/seeded.hpp>

namespace kwise {
namespace detail {

// Modulo 2^p - 1 the bits above p are worth as much as those below, so shifts and additions reduce.
KWISE_HOST_DEVICE std::uint64_t mersenne31_horner(const std::uint64_t* coefficients, unsigned k,
                                                  std::uint32_t x) {
  constexpr auto order = static_cast<std::uint32_t>(mersenne31);
  auto value = static_cast<std::uint32_t>(coefficients[k - 1]);
  for (unsigned j = k - 1; j-- > 0;) {
    const std::uint64_t sum = std::uint64_t{value} * x + coefficients[j];
    value = (static_cast<std::uint32_t>(sum) & order) + static_cast<std::uint32_t>(sum >> 31);
    value = value - order < value ? value - order : value;
  }
  return value;
}

/// The value stays below 2^63 between steps, and is reduced fully only at the end.
KWISE_HOST_DEVICE std::uint64_t mersenne61_horner(const std::uint64_t* coefficients, unsigned k,
                                                  std::uint64_t x) {
  std::uint64_t value = coefficients[k - 1];
  if (x >> 32 == 0) {
    for (unsigned j = k - 1; j-- > 0;) {
      const std::uint64_t low = (value & low_mask(32)) * x;
      const std::uint64_t high = (value >> 32) * x + (low >> 32);
      value = ((high << 32 & mersenne61) | (low & low_mask(32))) + (high >> 29) + coefficients[j];
    }
  } else {
    for (unsigned j = k - 1; j-- > 0;) {
      const uint128 product = uint128{value} * (x << 3);
      value = high_word(product) + (low_word(product) >> 3);
      value = (value & mersenne61) + (value >> 61) + coefficients[j];
    }
  }
  value = (value & mersenne61) + (value >> 61);
  return value - mersenne61 < value ? value - mersenne61 : value;
}

struct horner_at {
  const std::uint64_t* coefficients;
  unsigned k;
  std::uint64_t x;

  template <class Field>
  KWISE_HOST_DEVICE std::uint64_t operator()(const Field& field) const {
    if constexpr (is_prime_field<Field>) {
      if (field.characteristic() == mersenne61) return mersenne61_horner(coefficients, k, x);
      if (field.characteristic() == mersenne31)
        return mersenne31_horner(coefficients, k, static_cast<std::uint32_t>(x));
    }
    std::uint64_t value = coefficients[k - 1];
    for (unsigned j = k - 1; j-- > 0;) value = field.add(field.multiply(value, x), coefficients[j]);
    return value;
  }
};

template <class Field>
KWISE_HOST_DEVICE std::uint64_t horner(const Field& field, const std::uint64_t* coefficients,
                                       unsigned k, std::uint64_t x) {
  return field.visit(horner_at{coefficients, k, x});
}

}  // namespace detail

/// `poly`: the sum of a_j * i^j for j below k. Any k positions are jointly uniform.
template <class Field = kwise::field, unsigned K = dynamic>
class polynomial_family {
public:
  static constexpr unsigned seed_capacity = K;

  polynomial_family() = default;

#ifdef KWISE_HOSTED
  /// Throws input_error if k is 0 or exceeds the size of the field.
  explicit polynomial_family(const Field& field, std::uint64_t k = K) : field_(field), k_("k", k) {
    if (k > field.order()) {
      detail::refuse("k = ", k, " exceeds the size of the field, which has ", field.order(),
                     " elements");
    }
  }

  static polynomial_family from(const parameters& given) {
    const detail::parameter_reader read(name(), given, {"bits", "order", "k", "modulus"});
    return polynomial_family(read.field_of_degree(1), read.k());
  }

  static constexpr std::string_view name() { return "poly"; }
  auto at_run_time() const { return polynomial_family<>(field_.at_run_time(), k_.get()); }
#endif

  KWISE_HOST_DEVICE constexpr const Field& field() const { return field_; }
  KWISE_HOST_DEVICE constexpr unsigned independence() const { return k_.get(); }
  KWISE_HOST_DEVICE constexpr std::size_t seed_size() const { return k_.get(); }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_word(std::size_t) const {
    return field_.max_element();
  }
  KWISE_HOST_DEVICE constexpr std::uint64_t max_value() const { return field_.max_element(); }
  KWISE_HOST_DEVICE constexpr std::uint64_t last_position() const { return field_.max_element(); }

  // Squaring is linear over GF(2), so x^j has Boolean degree popcount(j).
  KWISE_HOST_DEVICE constexpr detail::boolean_form form() const {
    return {field_.characteristic() == 2 ? detail::bit_width(k_.get()) - 1 : dynamic};
  }

  KWISE_HOST_DEVICE std::uint64_t operator()(const std::uint64_t* seed,
                                             std::uint64_t position) const {
    return detail::horner(field_, seed, k_.get(), position);
  }

private:
  KWISE_HOST_DEVICE static constexpr bool k_fits() {
    if constexpr (K != dynamic && __is_empty(Field)) return K - 1 <= Field::max_element();
    return true;
  }
  static_assert(k_fits(), "k exceeds the size of the field");

  Field field_;
  detail::extent<K, 1, max_k> k_;
};

template <class Field, unsigned K>
using polynomial = seeded<polynomial_family<Field, K>>;

}  // namespace kwise
