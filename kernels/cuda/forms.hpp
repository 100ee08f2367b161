#pragma once

#include "kernels/cuda/primitives.hpp"

// A 16-byte unit of a row, as a function of its index, has the family's Boolean degree. A form is
// that function's algebraic normal form, and comes from a few sampled values.
namespace kwise::detail::gpu {

inline constexpr unsigned max_walk_degree = 3;
inline constexpr unsigned lane_variables = 5;

/// The coefficients below the top grade are units. Those of the top grade hold one value
/// throughout, and follow as single words.
struct form_layout {
  form_layout(const table_job& job, unsigned least_variables);

  walk_plan plan;
  unsigned slots;      ///< how many bits of a position are its slot in a unit
  unsigned variables;  ///< of the form
  unsigned top_start;  ///< in words
  unsigned words;
  unsigned raise;  ///< a real is made from a value that is shifted up by this, and then down
  unsigned lower;
  std::uint64_t ones;        ///< the lowest bit of each slot in a word
  std::uint64_t stripes[7];  ///< the slots in a unit's upper word whose number has this bit
};

/// The inverse of `index_of_set` up to `max_walk_degree`, by bisection, since a warp waits for its
/// longest loop.
KWISE_HOST_DEVICE std::uint64_t sampled_set(unsigned variables, unsigned index) {
  std::uint64_t set = 0;
  unsigned grade = 0;
  KWISE_UNROLL
  for (unsigned size = 0; size < max_walk_degree; ++size) {
    if (index < choose(variables, size)) break;
    index -= choose(variables, size);
    ++grade;
  }
  KWISE_UNROLL
  for (unsigned size = max_walk_degree; size > 1; --size) {
    if (size > grade) continue;
    unsigned variable = 0;
    KWISE_UNROLL
    for (unsigned bit = 32; bit != 0; bit /= 2)
      variable += choose(variable + bit, size) <= index ? bit : 0;
    index -= choose(variable, size);
    set |= std::uint64_t{1} << variable;
  }
  return grade == 0 ? 0 : set | std::uint64_t{1} << index;
}

/// The forms of a job's rows, one after another, made by the host. They must fit.
word_argument forms_from_host(const form_layout& layout, const table_job& job);

/// The same in two launches.
scratch<std::uint64_t> forms_from_device(const form_layout& layout, const table_job& job,
                                         cudaStream_t stream);

}  // namespace kwise::detail::gpu
