#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/generator.hpp>

namespace kwise {

/// A `family_plan` names the family that `plan` chose, with its parameters and the length of its
/// seed.
struct family_plan {
  std::string_view family;
  kwise::parameters parameters;
  double seed_bits = 0;
  /// No k-wise uniform distribution on these positions has a seed of fewer bits. This is the larger
  /// of Rao's bound and the number of bits in k values.
  double lower_bound_bits = 0;
  /// A fully independent value at every position would take this many bits. If that is no more than
  /// `seed_bits`, draw such values instead.
  double independent_bits = 0;
};

/// Returns the family with the shortest seed that is k-wise uniform on this many positions, with
/// values below `order`. Throws input_error if there is none, as when k is above 2 and the order is
/// not a prime power.
family_plan plan(uint128 positions, unsigned k, uint128 order = 2);

/// Returns log2 of Rao's bound. That is a lower bound on the number of seeds of any family that is
/// k-wise uniform on this many positions, with values below `order`.
double rao_bound_bits(uint128 positions, unsigned k, uint128 order = 2);

}  // namespace kwise
