#pragma once

#include "kernels/generate/family_traits.hpp"

// The structure of a family that the CPU's methods can use. A family that is not listed here is
// still made correctly, by a method that needs no such structure.
namespace kwise::detail::simd {

/// The field of a polynomial over GF(2^p), or null for any other family.
inline const binary_field* binary_polynomial_field(const family& of) {
  const auto* poly = of.get_if<polynomial_family<>>();
  return poly != nullptr ? poly->field().binary() : nullptr;
}

/// Whether a value is a polynomial in the position, modulo a prime.
inline bool is_prime_polynomial(const family& of) {
  const auto* poly = of.get_if<polynomial_family<>>();
  return poly != nullptr && poly->field().prime() != nullptr;
}

/// Whether a value is the high bits of a * position + b, modulo a power of two.
inline bool is_shifted_progression(const family& of) {
  return of.get_if<multiply_shift_family<>>() != nullptr;
}

/// Some families' values are a XOR of terms, each of which multiplies a part of the seed by a power
/// of the position. This says which product the terms use.
enum class term_product {
  none,      ///< The values are no such XOR.
  field,     ///< The product is that of GF(2^p).
  parity,    ///< The product is the inner product of two words over GF(2).
  matrix,    ///< The seed's words are the columns of a matrix, which multiplies the position.
  toeplitz,  ///< The seed holds the diagonals of a Toeplitz matrix, which multiplies the position.
};

inline term_product term_product_of(const family& of) {
  if (binary_polynomial_field(of) != nullptr) return term_product::field;
  if (of.get_if<bch_family<>>() != nullptr || of.get_if<inner_product_family<>>() != nullptr ||
      of.get_if<affine_bit_family<>>() != nullptr)
    return term_product::parity;
  if (of.get_if<matrix_family<>>() != nullptr) return term_product::matrix;
  return of.get_if<toeplitz_family<>>() != nullptr ? term_product::toeplitz : term_product::none;
}

/// The field in which the terms take powers of the position, or null if they take only the
/// position.
inline const binary_field* field_of_powers(const family& of) {
  const auto* bch = of.get_if<bch_family<>>();
  return bch != nullptr ? &bch->field() : binary_polynomial_field(of);
}

}  // namespace kwise::detail::simd
