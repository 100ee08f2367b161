#pragma once

#include "host/maxcut/edges.hpp"

namespace kwise::detail {

struct exact_bound {
  exact_sum value;
  std::string note;  ///< why the bound is weaker than the semidefinite one, if it is
};

/// Returns a weight that no cut of the graph exceeds.
exact_bound bound_of(const graph& input);

}  // namespace kwise::detail
