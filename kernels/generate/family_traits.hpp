#pragma once

#include <kwise/generator.hpp>
#include <optional>

// What the fast paths may assume of a family, beyond the Boolean degree that it states itself. The
// defaults assume nothing, so a new family is right before it is listed here.
namespace kwise::detail {

/// How a family's values depend on its seed.
enum class seed_linearity {
  none,
  over_bits,     ///< The values of the XOR of two seeds are the XOR of their values.
  over_field,    ///< Seed words and values add as elements of the family's `field()` do.
  modulo_order,  ///< Seed words and values add modulo the number of values.
};

template <class Family>
inline constexpr seed_linearity linearity_of = seed_linearity::none;
template <>
inline constexpr auto linearity_of<inner_product_family<>> = seed_linearity::over_bits;
template <>
inline constexpr auto linearity_of<affine_bit_family<>> = seed_linearity::over_bits;
template <>
inline constexpr auto linearity_of<matrix_family<>> = seed_linearity::over_bits;
template <>
inline constexpr auto linearity_of<toeplitz_family<>> = seed_linearity::over_bits;
template <>
inline constexpr auto linearity_of<polynomial_family<>> = seed_linearity::over_field;
template <>
inline constexpr auto linearity_of<polynomial_symbols_family<>> = seed_linearity::over_field;
template <>
inline constexpr auto linearity_of<affine_family<>> = seed_linearity::over_field;
template <>
inline constexpr auto linearity_of<bch_family<>> = seed_linearity::over_field;
template <>
inline constexpr auto linearity_of<bch_symbols_family<>> = seed_linearity::over_field;
template <>
inline constexpr auto linearity_of<subset_sum_family<>> = seed_linearity::modulo_order;

/// Whether the first word of a seed is a constant term, so that a seed whose other words are 0 has
/// the same value at every position.
template <class Family>
inline constexpr bool starts_with_constant_term = false;
template <>
inline constexpr bool starts_with_constant_term<polynomial_family<>> = true;
template <>
inline constexpr bool starts_with_constant_term<polynomial_symbols_family<>> = true;
template <>
inline constexpr bool starts_with_constant_term<mixed_polynomial_family<>> = true;
template <>
inline constexpr bool starts_with_constant_term<affine_family<>> = true;

inline boolean_form form_of(const family& of) {
  return of.visit([](const auto& typed) { return typed.form(); });
}

/// The base in which rows add as their seeds do, digit by digit: by XOR if it is 2, and else modulo
/// the family's order. It is 0 if rows do not add so, or if those digits are not bits or whole
/// words.
inline uint128 seed_radix(const family& of) {
  return of.visit([]<class Family>(const Family& typed) -> uint128 {
    if constexpr (linearity_of<Family> == seed_linearity::over_field) {
      const std::uint64_t prime = typed.field().characteristic();
      return prime == 2 || typed.field().degree() == 1 ? prime : 0;
    } else if constexpr (linearity_of<Family> == seed_linearity::modulo_order) {
      return uint128{typed.max_value()} + 1;
    } else {
      return linearity_of<Family> == seed_linearity::over_bits ? 2 : 0;
    }
  });
}

/// Whether this is `poly` over a field that some kernels are compiled for, such as `gf2<64>`.
template <class Field>
bool is_polynomial_over(const family& of) {
  const auto* poly = of.get_if<polynomial_family<>>();
  return poly != nullptr && poly->max_value() == Field::max_element() &&
         poly->field().modulus() == field(Field::at_run_time()).modulus();
}

/// The `poly` whose values a `poly-mixed` mixes, or nothing for any other family.
inline std::optional<family> unmixed(const family& of) {
  const auto* mixed = of.get_if<mixed_polynomial_family<>>();
  return mixed != nullptr ? std::optional<family>(mixed->linear()) : std::nullopt;
}

}  // namespace kwise::detail
