#pragma once

#include <kwise/detail/cxx20.hpp>
#include <kwise/generator.hpp>

namespace kwise {

struct family_plan {
  std::string_view family;
  kwise::parameters parameters;
  double seed_bits = 0;
  /// No such distribution has a shorter seed: the larger of Rao's bound and the bits of k values.
  double lower_bound_bits = 0;
  /// The bits of a fully independent value at every position. If they are no more than
  /// `seed_bits`, draw those instead.
  double independent_bits = 0;
};

/// The family with the shortest seed that is k-wise uniform on this many positions, with values
/// below `order`. Throws input_error if there is none, as for k above 2 and an order that is no
/// prime power.
family_plan plan(uint128 positions, unsigned k, uint128 order = 2);

/// log2 of Rao's bound: no such distribution has fewer points.
double rao_bound_bits(uint128 positions, unsigned k, uint128 order = 2);

}  // namespace kwise
