#pragma once

#include <kwise/family/seeded.hpp>

namespace kwise {
namespace detail {

/// Evaluates a polynomial at x modulo 2^31 - 1, by Horner's rule. Modulo that prime 2^31 = 1, so
/// high * 2^31 + low = high + low, and a shift and an addition reduce each step.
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

/// Evaluates a polynomial at x modulo 2^61 - 1, by Horner's rule. Modulo that prime 2^61 = 1, so
/// high * 2^61 + low = high + low. The value only stays below 2^63 between steps, and is reduced
/// fully at the end.
KWISE_HOST_DEVICE std::uint64_t mersenne61_horner(const std::uint64_t* coefficients, unsigned k,
                                                  std::uint64_t x) {
  std::uint64_t value = coefficients[k - 1];
  if (x >> 32 == 0) {
    for (unsigned j = k - 1; j-- > 0;) {
      // For a 32-bit x, two narrow products give value * x = high * 2^32 + (low mod 2^32). Bit 29
      // of `high` is therefore worth 2^61.
      const std::uint64_t low = (value & low_mask(32)) * x;
      const std::uint64_t high = (value >> 32) * x + (low >> 32);
      value = ((high << 32 & mersenne61) | (low & low_mask(32))) + (high >> 29) + coefficients[j];
    }
  } else {
    for (unsigned j = k - 1; j-- > 0;) {
      // Multiplying by 8x puts the boundary between the product's two words at bit 61 of value * x.
      const uint128 product = uint128{value} * (x << 3);
      value = high_word(product) + (low_word(product) >> 3);
      value = (value & mersenne61) + (value >> 61) + coefficients[j];
    }
  }
  value = (value & mersenne61) + (value >> 61);
  return value - mersenne61 < value ? value - mersenne61 : value;
}

/// This visitor of a field applies Horner's rule. NVRTC would take a generic lambda for host code.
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

/// Returns the sum of coefficients[j] * x^j in the field, for j below k.
template <class Field>
KWISE_HOST_DEVICE std::uint64_t horner(const Field& field, const std::uint64_t* coefficients,
                                       unsigned k, std::uint64_t x) {
  return field.visit(horner_at{coefficients, k, x});
}

}  // namespace detail

/// The family `poly` evaluates a random polynomial of degree below k over a field of q elements.
///
/// The value at position i is `a_0 + a_1 i + ... + a_(k-1) i^(k-1)`. The seed is the k field
/// elements a_0 to a_(k-1). The values are k-wise uniform on q positions.
template <class Field = kwise::field, unsigned K = dynamic>
class polynomial_family {
public:
  static constexpr unsigned seed_capacity = K;

  polynomial_family() = default;

#ifdef KWISE_HOSTED
  /// Throws input_error if k is 0, exceeds `max_k` or the size of the field, or differs from a
  /// fixed K.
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

  // In GF(2^p) squaring is linear over GF(2), so the ANF of x^j has a degree of at most
  // popcount(j). The largest popcount of any j below k is floor(log2(k)).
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

/// This generator is the family `poly` with a seed. See `polynomial_family`.
template <class Field, unsigned K>
using polynomial = seeded<polynomial_family<Field, K>>;

}  // namespace kwise
