#pragma once

#include <kwise/family/seeded.hpp>

namespace kwise {
namespace detail {

template <class Field>
KWISE_HOST_DEVICE std::uint64_t horner(const Field& field, const std::uint64_t* coefficients,
                                       unsigned k, std::uint64_t x) {
  return field.visit([=](const auto& f) {
    std::uint64_t value = coefficients[k - 1];
    for (unsigned j = k - 1; j-- > 0;) value = f.add(f.multiply(value, x), coefficients[j]);
    return value;
  });
}

}  // namespace detail

/// `poly`: the sum of a_j * i^j for j below k. Any k positions are jointly uniform.
template <class Field = kwise::field, unsigned K = dynamic>
class polynomial_family {
public:
  static constexpr unsigned seed_capacity = K;

  polynomial_family() = default;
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
  static constexpr bool k_fits() {
    if constexpr (K != dynamic && std::is_empty_v<Field>) return K - 1 <= Field::max_element();
    return true;
  }
  static_assert(k_fits(), "k exceeds the size of the field");

  Field field_;
  detail::extent<K, 1, max_k> k_;
};

template <class Field, unsigned K>
using polynomial = seeded<polynomial_family<Field, K>>;

}  // namespace kwise
