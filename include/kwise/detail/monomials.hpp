#pragma once

#include <kwise/detail/bits.hpp>

// Where a polynomial in Boolean variables stores its coefficients.
//
// A bit is its own square, so a monomial is just a set of variables, and its degree is the size of
// that set. A set is written as a mask with bit v for variable v. Sets are stored by size, and
// within one size in the order of their masks. A set's index is its place among all sets, and its
// rank is its place among those of its size. With three variables the order is:
//
//   set     {}   {0} {1} {2}   {0,1} {0,2} {1,2}   {0,1,2}
//   index    0    1   2   3      4     5     6        7
//   rank     0    0   1   2      0     1     2        0
//
// The rank of {a, b, c} with a < b < c is choose(a, 1) + choose(b, 2) + choose(c, 3), and likewise
// for other sizes. This is the combinatorial number system. A rank does not depend on the number of
// variables, so the sets that use only variables below v come first in each size. Those whose
// highest variable is v follow them, in the order that they would have without v.
namespace kwise::detail {

/// The highest degree of any walk. It covers `poly` up to k = 127.
inline constexpr unsigned max_anf_degree = 6;

/// The binomial coefficient, for a size of at most `max_anf_degree`.
KWISE_HOST_DEVICE constexpr unsigned choose(unsigned n, unsigned size) {
  if (size == 0) return 1;
  if (size == 1) return n;
  if (size == 2) return n * (n - 1) / 2;
  if (size == 3) return n * (n - 1) * (n - 2) / 6;
  const std::uint64_t four = std::uint64_t{n} * (n - 1) * (n - 2) * (n - 3) / 24;
  if (size == 4) return static_cast<unsigned>(four);
  if (size == 5) return static_cast<unsigned>(four * (n - 4) / 5);
  return static_cast<unsigned>(four * (n - 4) * (n - 5) / 30);
}

/// The number of sets of fewer than `size` variables, which is the index of the first set of that
/// size. The sum is written out, because nvcc would keep a loop even for a constant size.
KWISE_HOST_DEVICE constexpr unsigned sets_below(unsigned variables, unsigned size) {
  static_assert(max_anf_degree == 6);
  return (size > 0 ? 1 : 0) + (size > 1 ? variables : 0) + (size > 2 ? choose(variables, 2) : 0) +
         (size > 3 ? choose(variables, 3) : 0) + (size > 4 ? choose(variables, 4) : 0) +
         (size > 5 ? choose(variables, 5) : 0) + (size > 6 ? choose(variables, 6) : 0);
}

template <unsigned Set>
inline constexpr unsigned set_size = Set % 2 + set_size<Set / 2>;
template <>
inline constexpr unsigned set_size<0> = 0;

/// The index of a set of at most `MaxSize` variables.
template <unsigned MaxSize = max_anf_degree>
KWISE_HOST_DEVICE constexpr unsigned index_of_set(unsigned variables, std::uint64_t set) {
  unsigned index = 0;
  KWISE_UNROLL
  for (unsigned size = 0; size < MaxSize; ++size, set &= set - 1) {
    if (set != 0) index += choose(variables, size) + choose(lowest_bit(set), size + 1);
  }
  return index;
}

/// The set of at most `MaxSize` variables that has this index. It is the inverse of `index_of_set`,
/// for up to 32 variables. It finds each member by bisection, so that all lanes take equally long.
template <unsigned MaxSize>
KWISE_HOST_DEVICE constexpr unsigned set_at(unsigned variables, unsigned index) {
  unsigned members = 0;
  unsigned rank = index;
  KWISE_UNROLL
  for (unsigned size = 0; size != MaxSize; ++size) {
    if (rank < choose(variables, size)) break;
    rank -= choose(variables, size);
    ++members;
  }
  unsigned set = 0;
  KWISE_UNROLL
  for (unsigned size = MaxSize; size > 1; --size) {
    if (size > members) continue;
    unsigned highest = 0;
    KWISE_UNROLL
    for (unsigned bit = 16; bit != 0; bit /= 2)
      highest += choose(highest + bit, size) <= rank ? bit : 0;
    rank -= choose(highest, size);
    set |= 1U << highest;
  }
  return members == 0 ? 0 : set | 1U << rank;
}

/// The set with the next index: the next larger mask with as many bits, or else the first mask with
/// one bit more. A loop over all sets spends less on this than it would on `set_at`.
KWISE_HOST_DEVICE std::uint64_t next_set(unsigned variables, std::uint64_t set) {
  if (set == 0) return 1;
  const unsigned lowest = lowest_bit(set);
  const std::uint64_t carried = set + (std::uint64_t{1} << lowest);
  const std::uint64_t next = carried | ((carried ^ set) >> (lowest + 2));
  return (next >> variables) == 0 ? next : (set >> lowest) * 2 + 1;
}

/// A set of two variables, for code that needs the variables themselves and not their mask.
struct variable_pair {
  static constexpr unsigned max_variables = 16;

  /// Walks call this with constant ranks. It counts where `set_at` bisects, because GCC makes
  /// shorter code of that.
  KWISE_HOST_DEVICE static constexpr variable_pair with_rank(unsigned rank) {
    unsigned highest = 1;
    KWISE_UNROLL
    for (unsigned v = 2; v < max_variables; ++v) highest += rank >= choose(v, 2) ? 1U : 0U;
    return {rank - choose(highest, 2), highest};
  }
  KWISE_HOST_DEVICE constexpr unsigned rank() const { return choose(high, 2) + low; }

  unsigned low;
  unsigned high;
};

}  // namespace kwise::detail
