#pragma once

#include <bit>
#include <kwise/detail/anf.hpp>
#include <utility>

#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/runtime/cuda/launch.cuh"

// How a thread reads an algebraic normal form (ANF) that lies in shared memory. A set of variables,
// or a point at which exactly those variables are 1, is a mask with bit v for variable v.
//
// All of it rests on one identity. If v is the highest variable that is 1 at a point, then
//   f(point) = f(point without v) ^ g(point without v),
// where g, the derivative of f by v, has a lower degree, and is stored as a part of f.
//
// The layout is that of <kwise/detail/anf.hpp>: `grade[size]` has the coefficients of the sets of
// that size, and a set's rank is its place among those.
namespace kwise::detail::gpu {

inline constexpr unsigned lane_bits = 5;
static_assert(warp_threads == 1U << lane_bits);

template <unsigned Degree>
using word_anf = anf<std::uint64_t, Degree>;

template <unsigned Set>
inline constexpr unsigned set_size = std::popcount(Set);

/// The lowest variable of a set that is not empty. Unlike `__ffs`, this folds for a constant.
__device__ __forceinline__ unsigned lowest_member(unsigned set) {
  return 31 - __clz(static_cast<int>(set & (0 - set)));
}

/// Removes the highest variable from a set that is not empty, and returns it.
__device__ __forceinline__ unsigned pop_highest(unsigned& set) {
  const unsigned variable = 31 - __clz(static_cast<int>(set));
  set ^= 1U << variable;
  return variable;
}

/// Where the coefficient of a set of at most `Degree` variables is stored. This is `index_of_set`,
/// unrolled.
template <unsigned Degree>
__device__ __forceinline__ unsigned place_of(unsigned variables, unsigned set) {
  unsigned place = 0;
#pragma unroll
  for (unsigned size = 0; size < Degree; ++size, set &= set - 1) {
    if (set != 0) place += choose(variables, size) + choose(lowest_member(set), size + 1);
  }
  return place;
}

/// The places of all subsets of a set, which are the same in each ANF over these variables.
template <unsigned Degree>
class subset_places {
public:
  __device__ __forceinline__ subset_places(unsigned variables, unsigned set) {
    count_ = 1U << __popc(set);
    unsigned members[Degree];
#pragma unroll
    for (unsigned j = 0; j < Degree; ++j, set &= set - 1) members[j] = lowest_member(set);
#pragma unroll
    for (unsigned subset = 1; subset < 1U << Degree; ++subset) {
      // Bit j of a subset's number says whether it has member j. Its place follows from that of the
      // subset without its highest member.
      const unsigned highest = bit_width(subset) - 1;
      const unsigned size = __popc(subset);
      places_[subset] = places_[subset - (1U << highest)] + choose(variables, size - 1) +
                        choose(members[highest], size);
    }
  }

  /// The XOR of the words at those places.
  __device__ __forceinline__ std::uint64_t sum(const std::uint64_t* words) const {
    std::uint64_t total = 0;
#pragma unroll
    for (unsigned subset = 0; subset < 1U << Degree; ++subset) {
      if (subset < count_) total ^= words[places_[subset]];
    }
    return total;
  }

private:
  unsigned count_;
  unsigned places_[1U << Degree] = {};
};

/// The set whose coefficient is stored at an index. It searches by bisection, so that all lanes
/// take equally long.
template <unsigned Degree>
__device__ __forceinline__ constexpr unsigned set_at(unsigned variables, unsigned index) {
  unsigned members = 0;
  KWISE_UNROLL
  for (unsigned size = 0; size != Degree; ++size) {
    if (index < choose(variables, size)) break;
    index -= choose(variables, size);
    ++members;
  }
  unsigned set = 0;
  KWISE_UNROLL
  for (unsigned size = Degree; size > 1; --size) {
    if (size > members) continue;
    unsigned highest = 0;
    KWISE_UNROLL
    for (unsigned bit = 16; bit != 0; bit /= 2)
      highest += choose(highest + bit, size) <= index ? bit : 0;
    index -= choose(highest, size);
    set |= 1U << highest;
  }
  return members == 0 ? 0 : set | 1U << index;
}

/// Calls `visit` with `f`, and with its derivative by each subset of `point` that has up to
/// `Degree` variables.
template <unsigned Degree, class Visit>
__device__ __forceinline__ void for_each_derivative(const word_anf<Degree>& f, unsigned point,
                                                    const Visit& visit) {
  visit(f);
  if constexpr (Degree > 0) {
#pragma unroll 1
    while (point != 0) {
      const unsigned highest = pop_highest(point);
      for_each_derivative(f.derivative(highest), point, visit);
    }
  }
}

/// The function's value at a point, which is the XOR of the coefficients of the point's subsets.
template <unsigned Degree>
__device__ __forceinline__ std::uint64_t value_at(const word_anf<Degree>& f, unsigned point) {
  std::uint64_t sum = 0;
  for_each_derivative(f, point, [&](const auto& derivative) { sum ^= derivative.at(0, 0); });
  return sum;
}

/// What is left of an ANF for one thread of a warp. The lowest five variables are fixed to the bits
/// of the thread's lane, the next `StepBits` stay free, and all higher ones are fixed for the warp.
///
/// The result lives in registers, apart from the coefficients of the highest degree. Fixing other
/// variables never changes those, so they stay in shared memory.
template <unsigned Degree, unsigned StepBits>
class lane_anf {
public:
  static constexpr unsigned variables = lane_bits + StepBits;

  /// `point` has the higher variables that are 1.
  __device__ __forceinline__ lane_anf(const word_anf<Degree>& f, unsigned point)
      : leading_{f.grade[Degree]} {
    for_each_derivative(
        f, point, [&]<unsigned DerivativeDegree>(const word_anf<DerivativeDegree>& derivative) {
          add_terms(
              derivative,
              std::make_integer_sequence<unsigned, sets_below(variables, DerivativeDegree + 1)>());
        });
  }

  /// The ANF in the free variables.
  __device__ __forceinline__ auto steps() {
    return fixed_anf<std::uint64_t, Degree, StepBits, leading_coefficients>{lower_, leading_};
  }

private:
  struct leading_coefficients {
    /// The rank is among the sets of free variables, and is a constant once a walk is unrolled.
    __device__ __forceinline__ std::uint64_t operator[](unsigned rank) const {
      const unsigned set = set_at<Degree>(StepBits, sets_below(StepBits, Degree) + rank);
      return grade[place_of<Degree>(variables, set << lane_bits) - sets_below(variables, Degree)];
    }

    const std::uint64_t* grade;
  };

  template <unsigned DerivativeDegree, unsigned... Places>
  __device__ __forceinline__ void add_terms(const word_anf<DerivativeDegree>& f,
                                            std::integer_sequence<unsigned, Places...>) {
    (add_term<set_at<DerivativeDegree>(variables, Places), Places>(f), ...);
  }

  /// A term is a coefficient times the variables of its set. With the lane's bits put in, it
  /// vanishes unless all its lane variables are 1, and else adds to the coefficient of its free
  /// ones.
  template <unsigned Set, unsigned Place, unsigned DerivativeDegree>
  __device__ __forceinline__ void add_term(const word_anf<DerivativeDegree>& f) {
    constexpr unsigned in_lane = Set % warp_threads;
    constexpr unsigned size = set_size<Set>;
    constexpr unsigned rank = Place - sets_below(variables, size);
    constexpr unsigned target = index_of_set(StepBits, Set >> lane_bits);
    if constexpr (target < sets_below(StepBits, Degree))
      lower_[target] ^= f.at(size, rank) & ((lane() & in_lane) == in_lane ? ~std::uint64_t{0} : 0);
  }

  std::uint64_t lower_[sets_below(StepBits, Degree)] = {};
  leading_coefficients leading_;
};

}  // namespace kwise::detail::gpu
