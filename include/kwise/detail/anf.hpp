#pragma once

#include <kwise/detail/bits.hpp>

// A function of low Boolean degree in algebraic normal form: the XOR of one coefficient for each
// set of at most Degree variables that are all 1. Coefficients are stored by the size of the set,
// and within a size in the order of the sets read as numbers. So the sets below variable v are a
// prefix of each grade, and those whose top variable is v follow in the order of the grade below.
namespace kwise::detail {

inline constexpr unsigned max_anf_degree = 6;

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

/// The number of sets of fewer than `size` variables: where that grade starts. It has no loop,
/// which nvcc would keep even for a constant size.
KWISE_HOST_DEVICE constexpr unsigned sets_below(unsigned variables, unsigned size) {
  static_assert(max_anf_degree == 6);
  return (size > 0 ? 1 : 0) + (size > 1 ? variables : 0) + (size > 2 ? choose(variables, 2) : 0) +
         (size > 3 ? choose(variables, 3) : 0) + (size > 4 ? choose(variables, 4) : 0) +
         (size > 5 ? choose(variables, 5) : 0) + (size > 6 ? choose(variables, 6) : 0);
}

/// Where the coefficient of a set is stored.
KWISE_HOST_DEVICE constexpr unsigned index_of_set(unsigned variables, std::uint64_t set) {
  unsigned index = 0;
  for (unsigned size = 0; set != 0; set &= set - 1, ++size) {
    index += choose(variables, size) + choose(lowest_bit(set), size + 1);
  }
  return index;
}

/// The set stored after this one.
KWISE_HOST_DEVICE std::uint64_t next_set(unsigned variables, std::uint64_t set) {
  if (set == 0) return 1;
  const unsigned lowest = lowest_bit(set);
  const std::uint64_t carried = set + (std::uint64_t{1} << lowest);
  const std::uint64_t next = carried | ((carried ^ set) >> (lowest + 2));
  return (next >> variables) == 0 ? next : (set >> lowest) * 2 + 1;
}

/// Sets variable v to 1 in the function of the variables below it, or back to 0. All those must be
/// 0. The form gives a coefficient as `at(size, rank)`, and as `lower(size, rank)` to change it.
template <unsigned Degree, unsigned Size = 0, class Form>
KWISE_HOST_DEVICE void toggle(const Form& form, unsigned v) {
  const unsigned with_v = choose(v, Size + 1);
  KWISE_UNROLL
  for (unsigned rank = 0, sets = choose(v, Size); rank < sets; ++rank)
    form.lower(Size, rank) ^= form.at(Size + 1, with_v + rank);
  if constexpr (Size + 1 < Degree) toggle<Degree, Size + 1>(form, v);
}

/// Hands a function's values to `take` in order, from its coefficients by set. It unrolls fully,
/// and coefficients that are zero by degree cost nothing.
KWISE_FOLLOWS_ARGUMENTS
template <unsigned Variables, class T, class Take>
KWISE_HOST_DEVICE void expand(const T (&coefficients)[1U << Variables], Take& take) {
  if constexpr (Variables == 0) {
    take(coefficients[0]);
  } else {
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

/// A form with a number of variables that is chosen at run time.
template <class T, unsigned Degree>
struct anf {
  T* grade[Degree + 1];

  KWISE_HOST_DEVICE T& lower(unsigned size, unsigned rank) const { return grade[size][rank]; }
  KWISE_HOST_DEVICE const T& at(unsigned size, unsigned rank) const { return grade[size][rank]; }

  KWISE_HOST_DEVICE static anf over(T* coefficients, unsigned variables) {
    anf form{};
    for (unsigned size = 0; size <= Degree; ++size)
      form.grade[size] = coefficients + sets_below(variables, size);
    return form;
  }

  /// The coefficients of the sets whose top variable is v, as a form over the variables below it.
  KWISE_HOST_DEVICE anf<T, Degree - 1> derivative(unsigned v) const {
    anf<T, Degree - 1> with_v{};
    for (unsigned size = 0; size < Degree; ++size)
      with_v.grade[size] = grade[size + 1] + choose(v, size + 1);
    return with_v;
  }

  /// Turns the function's values at the stored sets into its coefficients.
  KWISE_HOST_DEVICE void interpolate(unsigned variables) const {
    if constexpr (Degree > 0) {
      for (unsigned v = variables; v-- > 0;) {
        const anf<T, Degree - 1> with_v = derivative(v);
        for (unsigned size = 0; size < Degree; ++size) {
          for (unsigned r = 0, n = choose(v, size); r < n; ++r)
            with_v.grade[size][r] ^= grade[size][r];
        }
        with_v.interpolate(v);
      }
    }
  }

  /// Sets the variables from `lowest` up to the bits of `point`, from all 0.
  KWISE_HOST_DEVICE void seek(std::uint64_t point, unsigned lowest) const {
    for (unsigned v = bit_width(point); v-- > 0;) {
      if (((point >> v) & 1) != 0) toggle<Degree>(*this, lowest + v);
    }
  }

  /// Moves those variables from `point` to `point + 1`, in 2 * Degree XORs on average.
  KWISE_HOST_DEVICE void advance(std::uint64_t point, unsigned lowest) const {
    for (std::uint64_t changed = point ^ (point + 1); changed != 0; changed >>= 1)
      toggle<Degree>(*this, lowest++);
  }
};

/// A form of degree up to 3 in which every index is known at compile time, so that it can live in
/// registers. The top grade never changes, and is kept apart.
template <class T, unsigned Degree, unsigned Variables, class Top = const T*>
struct fixed_anf {
  T* lower_grades;
  Top top_grade;

  KWISE_HOST_DEVICE T& lower(unsigned size, unsigned rank) const {
    return lower_grades[(size > 0 ? 1 : 0) + (size > 1 ? Variables : 0) + rank];
  }
  KWISE_HOST_DEVICE T at(unsigned size, unsigned rank) const {
    if (size >= Degree) return size == Degree ? top_grade[rank] : T{};
    return lower(size, rank);
  }

  /// As `anf::interpolate`, below the top grade.
  KWISE_HOST_DEVICE void interpolate_lower() const {
    KWISE_UNROLL
    for (unsigned j = 0; j < Variables; ++j) {
      if constexpr (Degree > 1) lower(1, j) ^= lower(0, 0);
      if constexpr (Degree > 2) {
        KWISE_UNROLL
        for (unsigned i = 0; i < j; ++i)
          lower(2, choose(j, 2) + i) ^= lower(1, i) ^ lower(1, j) ^ lower(0, 0);
      }
    }
  }

  /// Sets the variables to the bits of `point`, from all 0.
  template <unsigned Variable = Variables - 1>
  KWISE_HOST_DEVICE void seek(unsigned point) const {
    if ((point >> Variable & 1) != 0) toggle<Degree>(*this, Variable);
    if constexpr (Variable > 0) seek<Variable - 1>(point);
  }

  /// Adds 2^Variable to `point`. Returns false if that carries out of the variables below `End`.
  template <unsigned Variable, unsigned End = Variables>
  KWISE_HOST_DEVICE bool advance(unsigned point) const {
    toggle<Degree>(*this, Variable);
    if ((point >> Variable & 1) == 0) return true;
    if constexpr (Variable + 1 < End) return advance<Variable + 1, End>(point);
    return false;
  }

  /// Hands `take` the values over the lowest `Count` variables, up to 4, which must be 0.
  template <unsigned Count, class Take>
  KWISE_HOST_DEVICE void expand_leaf(Take& take) const {
    T by_set[1U << Count];
    gather<Count>(by_set);
    expand<Count>(by_set, take);
  }

private:
  template <unsigned Count, unsigned Set = 0>
  KWISE_HOST_DEVICE void gather(T* by_set) const {
    constexpr unsigned size = (Set & 1) + (Set >> 1 & 1) + (Set >> 2 & 1) + (Set >> 3);
    constexpr unsigned rank = index_of_set(Count, Set) - sets_below(Count, size);
    by_set[Set] = at(size, rank);
    if constexpr (Set + 1 < 1U << Count) gather<Count, Set + 1>(by_set);
  }
};

}  // namespace kwise::detail
