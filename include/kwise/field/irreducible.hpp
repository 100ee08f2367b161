#pragma once

#include <kwise/error.hpp>

#ifdef KWISE_HOSTED
namespace kwise::detail {

/// Returns whether the modulus of `ring` is irreducible, so that the ring is a field.
///
/// This is Rabin's test, for the characteristic r and the degree n. If x^(r^n) = x in the ring, it
/// is a product of fields whose degrees divide n, and its invertible elements are the u with u^(r^n
/// - 1) = 1. It is a single field when x^(r^d) - x is invertible for every proper divisor d of n.
template <class Ring>
bool is_field(const Ring& ring) {
  const unsigned degree = ring.degree();
  if (degree == 1) return true;
  // The polynomial x has the base-r digits "10".
  const std::uint64_t x = ring.characteristic();
  std::uint64_t conjugate = x;
  for (unsigned d = 1; d < degree; ++d) {
    conjugate = ring.power(conjugate, ring.characteristic());
    if (conjugate == x) return false;
  }
  if (ring.power(conjugate, ring.characteristic()) != x) return false;
  conjugate = x;
  for (unsigned d = 1; 2 * d <= degree; ++d) {
    conjugate = ring.power(conjugate, ring.characteristic());
    if (degree % d == 0 && ring.power(ring.subtract(conjugate, x), ring.max_element()) != 1)
      return false;
  }
  return true;
}

/// Throws input_error unless `modulus` is monic, irreducible and of the ring's degree. The ring
/// must have been built from the lower terms of that modulus.
template <class Ring>
void check_modulus(const Ring& ring, uint128 modulus) {
  if (modulus != ring.modulus()) {
    refuse("the modulus ", modulus, " is not monic of degree ", ring.degree(), ": read in base ",
           ring.characteristic(), ", it must be from ", ring.order(), " to ", 2 * ring.order() - 1);
  }
  if (!is_field(ring)) refuse("the modulus ", modulus, " is reducible, so it defines no field");
}

}  // namespace kwise::detail
#endif
