#pragma once

#include <kwise/detail/anf.hpp>
#include <utility>

#include "kernels/generate/cuda/primitives.hpp"
#include "kernels/runtime/cuda/launch.cuh"

// How a thread reads an algebraic normal form (ANF) that lies in shared memory. The terms are those
// of <kwise/detail/anf.hpp>. A point is written as the mask of the variables that are 1.
//
// All of it rests on one identity. If v is the highest variable that is 1 at a point, then
//   f(point) = f(point without v) ^ d(point without v),
// where d, the derivative of f by v, has a lower degree, and is stored as a part of f.
//
// `seek` substitutes bits by the same identity, but changes the ANF in place. Here many warps share
// an ANF that is too large for a thread to copy, so a thread only reads it, and sums what it needs.
namespace kwise::detail::gpu {

inline constexpr unsigned lane_bits = 5;
static_assert(warp_threads == 1U << lane_bits);

template <unsigned Degree>
using word_anf = anf<std::uint64_t, Degree>;

/// Removes the highest variable from a set that is not empty, and returns it.
__device__ __forceinline__ unsigned pop_highest(unsigned& set) {
  const unsigned variable = 31 - __clz(static_cast<int>(set));
  set ^= 1U << variable;
  return variable;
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
      : leading_{f.of_degree[Degree]} {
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
      return coefficients[index_of_set<Degree>(variables, set << lane_bits) -
                          sets_below(variables, Degree)];
    }

    const std::uint64_t* coefficients;
  };

  template <unsigned DerivativeDegree, unsigned... Indices>
  __device__ __forceinline__ void add_terms(const word_anf<DerivativeDegree>& f,
                                            std::integer_sequence<unsigned, Indices...>) {
    (add_term<set_at<DerivativeDegree>(variables, Indices), Indices>(f), ...);
  }

  /// A term is a coefficient times the variables of its set. With the lane's bits put in, it
  /// vanishes unless all its lane variables are 1, and else adds to the coefficient of its free
  /// ones.
  template <unsigned Set, unsigned Index, unsigned DerivativeDegree>
  __device__ __forceinline__ void add_term(const word_anf<DerivativeDegree>& f) {
    constexpr unsigned in_lane = Set % warp_threads;
    constexpr unsigned size = set_size<Set>;
    constexpr unsigned rank = Index - sets_below(variables, size);
    constexpr unsigned target = index_of_set(StepBits, Set >> lane_bits);
    if constexpr (target < sets_below(StepBits, Degree))
      lower_[target] ^= f.at(size, rank) & ((lane() & in_lane) == in_lane ? ~std::uint64_t{0} : 0);
  }

  std::uint64_t lower_[sets_below(StepBits, Degree)] = {};
  leading_coefficients leading_;
};

}  // namespace kwise::detail::gpu
