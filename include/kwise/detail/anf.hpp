#pragma once

#include <kwise/detail/monomials.hpp>

// Every function from n bits to words is, in exactly one way, a polynomial in those bits with XOR
// as its addition. That polynomial is the function's algebraic normal form (ANF). The bits are its
// variables, and a choice of all of them is a point. For example, the function with the values
// 5, 7, 4 and 3 at the points x1 x0 = 00, 01, 10 and 11 is
//
//   f = 5 ^ 2 x0 ^ 1 x1 ^ 5 x0 x1.
//
// Each coefficient belongs to a set of variables, and counts at the points where they are all 1.
// The degree is the size of the largest set. Many families have a low degree in the bits of the
// position, so a few coefficients describe a great many values. Two identities use that.
//
// Interpolation, or the Moebius transform: a set's coefficient is the XOR of the values at its
// subsets. The coefficient of x0 above is 5 ^ 7, and that of x0 x1 is 5 ^ 7 ^ 4 ^ 3.
//
// Substitution: if v is the highest variable, then f = g ^ v d, where neither g nor d contains v.
// The part d is the derivative by v. Setting v to 1 XORs d into g, and doing so again sets v back
// to 0. Above, x1 = 1 leaves (5 ^ 1) ^ (2 ^ 5) x0.
//
// A walk counts through the points, and substitutes each bit that changes. The constant coefficient
// is then always the value at the current point. The coefficients of the highest degree, which are
// called leading, never change.
namespace kwise::detail {

/// Changes variable v from 0 to 1 or back, by XORing its derivative into the coefficients of the
/// variables below it. Those variables must all be 0. `f` is an `anf` or a `fixed_anf`.
template <unsigned Degree, unsigned Size = 0, class Anf>
KWISE_HOST_DEVICE void toggle(const Anf& f, unsigned v) {
  const unsigned first_with_v = choose(v, Size + 1);
  KWISE_UNROLL
  for (unsigned rank = 0, sets = choose(v, Size); rank < sets; ++rank)
    f.writable(Size, rank) ^= f.at(Size + 1, first_with_v + rank);
  if constexpr (Size + 1 < Degree) toggle<Degree, Size + 1>(f, v);
}

/// Hands `take` the values at all points in order. Here the coefficients are indexed by the masks
/// of their sets. The recursion unrolls fully, so coefficients that are known to be 0 cost nothing.
KWISE_FOLLOWS_ARGUMENTS
template <unsigned Variables, class T, class Take>
KWISE_HOST_DEVICE void expand(const T (&coefficients)[1U << Variables], Take& take) {
  if constexpr (Variables == 0) {
    take(coefficients[0]);
  } else {
    // The highest variable is 0 at the first half of the points, and 1 at the second.
    constexpr unsigned half = 1U << (Variables - 1);
    T part[half];
    KWISE_UNROLL
    for (unsigned set = 0; set < half; ++set) part[set] = coefficients[set];
    expand<Variables - 1>(part, take);
    KWISE_UNROLL
    for (unsigned set = 0; set < half; ++set) part[set] ^= coefficients[set + half];
    expand<Variables - 1>(part, take);
  }
}

/// A view of an ANF whose number of variables may be chosen at run time.
template <class T, unsigned Degree>
struct anf {
  /// `of_degree[size][rank]` is the coefficient of the set with that size and rank.
  T* of_degree[Degree + 1];

  KWISE_HOST_DEVICE const T& at(unsigned size, unsigned rank) const {
    return of_degree[size][rank];
  }
  KWISE_HOST_DEVICE T& writable(unsigned size, unsigned rank) const {
    return of_degree[size][rank];
  }

  /// Views an array that has a coefficient for each index of a set.
  KWISE_HOST_DEVICE static anf over(T* coefficients, unsigned variables) {
    anf f{};
    KWISE_UNROLL
    for (unsigned size = 0; size <= Degree; ++size)
      f.of_degree[size] = coefficients + sets_below(variables, size);
    return f;
  }

  /// The coefficients of the sets whose highest variable is v, as an ANF in the variables below v.
  KWISE_HOST_DEVICE anf<T, Degree - 1> derivative(unsigned v) const {
    anf<T, Degree - 1> d{};
    KWISE_UNROLL
    for (unsigned size = 0; size < Degree; ++size)
      d.of_degree[size] = of_degree[size + 1] + choose(v, size + 1);
    return d;
  }

  /// Turns values into coefficients in place. Each set starts with the value at the point where
  /// just its variables are 1. With a constant number of variables, this unrolls on a GPU.
  KWISE_HOST_DEVICE void interpolate(unsigned variables) const {
    if constexpr (Degree > 0) {
      KWISE_UNROLL
      for (unsigned v = variables; v-- > 0;) {
        // A value of the derivative is the XOR of the function's values with and without v.
        const anf<T, Degree - 1> d = derivative(v);
        add_to(d, v);
        d.interpolate(v);
      }
    }
  }

  /// Sets the variables from `lowest` up to the bits of `point`. They must all be 0 before.
  KWISE_HOST_DEVICE void seek(std::uint64_t point, unsigned lowest) const {
    for (unsigned v = bit_width(point); v-- > 0;) {
      if (((point >> v) & 1) != 0) toggle<Degree>(*this, lowest + v);
    }
  }

  /// Moves the variables from `lowest` up from `point` to `point + 1`. On average two bits change.
  KWISE_HOST_DEVICE void advance(std::uint64_t point, unsigned lowest) const {
    for (std::uint64_t changed = point ^ (point + 1); changed != 0; changed >>= 1)
      toggle<Degree>(*this, lowest++);
  }

private:
  /// XORs the entries of the sets below variable v into `d`, as far as its degree goes. As a loop
  /// over `Size`, nvcc would unroll this too late to keep the coefficients in registers.
  template <unsigned Size = 0>
  KWISE_HOST_DEVICE void add_to(const anf<T, Degree - 1>& d, unsigned v) const {
    KWISE_UNROLL
    for (unsigned rank = 0, sets = choose(v, Size); rank < sets; ++rank)
      d.writable(Size, rank) ^= at(Size, rank);
    if constexpr (Size + 1 < Degree) add_to<Size + 1>(d, v);
  }
};

/// A view of an ANF of degree up to 3 whose coefficients can live in registers. That needs every
/// index to be a constant, so `seek` and `advance` recurse at compile time where `anf` has loops.
///
/// `Leading` gives the leading coefficients by rank. They are only read, so many threads can share
/// them, or they can be computed when they are needed.
template <class T, unsigned Degree, unsigned Variables, class Leading = const T*>
struct fixed_anf {
  static_assert(Degree <= 3);

  T* lower_coefficients;
  Leading leading_coefficients;

  KWISE_HOST_DEVICE T at(unsigned size, unsigned rank) const {
    if (size >= Degree) return size == Degree ? leading_coefficients[rank] : T{};
    return writable(size, rank);
  }
  KWISE_HOST_DEVICE T& writable(unsigned size, unsigned rank) const {
    return lower_coefficients[(size > 0 ? 1 : 0) + (size > 1 ? Variables : 0) + rank];
  }

  /// Sets the variables from `Begin` and below `End` to the lowest bits of `point`. All variables
  /// below `End` must be 0 before.
  template <unsigned Begin = 0, unsigned End = Variables>
  KWISE_HOST_DEVICE void seek([[maybe_unused]] unsigned point) const {
    if constexpr (End > Begin) {
      if ((point >> (End - 1 - Begin) & 1) != 0) toggle<Degree>(*this, End - 1);
      seek<Begin, End - 1>(point);
    }
  }

  /// Moves from `point` to `point + 2^Variable`. Returns false if that sum carries out of the
  /// variables below `End`.
  template <unsigned Variable, unsigned End = Variables>
  KWISE_HOST_DEVICE bool advance(unsigned point) const {
    toggle<Degree>(*this, Variable);
    if ((point >> Variable & 1) == 0) return true;
    if constexpr (Variable + 1 < End) return advance<Variable + 1, End>(point);
    return false;
  }

  /// Hands `take` the values of a leaf, in order. A leaf is the points that differ from the current
  /// one only in the lowest `Count` variables, which must be 0. It takes no branch.
  template <unsigned Count, class Take>
  KWISE_HOST_DEVICE void expand_leaf(Take& take) const {
    T by_mask[1U << Count];
    gather<Count>(by_mask);
    expand<Count>(by_mask, take);
  }

private:
  template <unsigned Count, unsigned Set = 0>
  KWISE_HOST_DEVICE void gather(T* by_mask) const {
    constexpr unsigned rank = index_of_set(Count, Set) - sets_below(Count, set_size<Set>);
    by_mask[Set] = at(set_size<Set>, rank);
    if constexpr (Set + 1 < 1U << Count) gather<Count, Set + 1>(by_mask);
  }
};

#ifdef __CUDACC__
/// Interpolation for a block, in which each thread computes the coefficient of one set.
/// `anf::interpolate` needs fewer XORs in all, but each of them waits for earlier ones.
template <unsigned MaxSize>
class set_interpolator {
public:
  /// Finds the indices of the set's subsets, which serve every ANF in this many variables.
  __device__ __forceinline__ set_interpolator(unsigned variables, unsigned set) {
    subsets_ = 1U << __popc(set);  // The host compiler would see this call in an initializer.
    unsigned members[MaxSize];
    KWISE_UNROLL
    for (unsigned j = 0; j < MaxSize; ++j, set &= set - 1) members[j] = lowest_bit(set);
    find_subsets(variables, members);
  }

  /// Takes a set of exactly `MaxSize` variables, in ascending order.
  __device__ __forceinline__ set_interpolator(unsigned variables,
                                              const unsigned (&members)[MaxSize])
      : subsets_(1U << MaxSize) {
    find_subsets(variables, members);
  }

  /// The set's coefficient, from the function's values by the index of their sets.
  __device__ __forceinline__ std::uint64_t coefficient(const std::uint64_t* values) const {
    std::uint64_t sum = 0;
    KWISE_UNROLL
    for (unsigned subset = 0; subset < 1U << MaxSize; ++subset) {
      if (subset < subsets_) sum ^= values[indices_[subset]];
    }
    return sum;
  }

private:
  __device__ __forceinline__ void find_subsets(unsigned variables, const unsigned* members) {
    KWISE_UNROLL
    for (unsigned subset = 1; subset < 1U << MaxSize; ++subset) {
      // Bit j of a subset's number says whether it has member j. Its index follows from that of the
      // subset without its highest member.
      const unsigned highest = bit_width(subset) - 1;
      const auto size = static_cast<unsigned>(__popc(subset));
      indices_[subset] = indices_[subset - (1U << highest)] + choose(variables, size - 1) +
                         choose(members[highest], size);
    }
  }

  unsigned subsets_;
  unsigned indices_[1U << MaxSize] = {};
};
#endif

}  // namespace kwise::detail
