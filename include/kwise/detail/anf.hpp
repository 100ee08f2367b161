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

/// The number of sets of fewer than `size` variables: where that grade starts.
KWISE_HOST_DEVICE constexpr unsigned sets_below(unsigned variables, unsigned size) {
  unsigned total = 0;
  for (unsigned smaller = 0; smaller < size; ++smaller) total += choose(variables, smaller);
  return total;
}

/// Where the coefficient of a set is stored.
KWISE_HOST_DEVICE constexpr unsigned index_of_set(unsigned variables, std::uint64_t set) {
  unsigned index = 0;
  for (unsigned size = 0; set != 0; set &= set - 1, ++size) {
    index += choose(variables, size) + choose(lowest_bit(set), size + 1);
  }
  return index;
}

/// The inverse of index_of_set.
KWISE_HOST_DEVICE constexpr std::uint64_t set_at_index(unsigned variables, unsigned index) {
  unsigned size = 0;
  for (; index >= choose(variables, size); ++size) index -= choose(variables, size);
  std::uint64_t set = 0;
  for (unsigned variable = variables; size != 0; --size) {
    while (choose(variable, size) > index) --variable;
    index -= choose(variable, size);
    set |= std::uint64_t{1} << variable;
  }
  return set;
}

/// The set stored after this one.
KWISE_HOST_DEVICE std::uint64_t next_set(unsigned variables, std::uint64_t set) {
  if (set == 0) return 1;
  const unsigned lowest = lowest_bit(set);
  const std::uint64_t carried = set + (std::uint64_t{1} << lowest);
  const std::uint64_t next = carried | ((carried ^ set) >> (lowest + 2));
  return (next >> variables) == 0 ? next : (set >> lowest) * 2 + 1;
}

template <class T, unsigned Degree>
struct anf {
  T* grade[Degree + 1];

  KWISE_HOST_DEVICE static anf over(T* coefficients, unsigned variables) {
    anf form{};
    for (unsigned size = 0; size <= Degree; ++size)
      form.grade[size] = coefficients + sets_below(variables, size);
    return form;
  }

  /// Turns the function's values at the stored sets into its coefficients.
  KWISE_HOST_DEVICE void interpolate(unsigned variables) const {
    if constexpr (Degree > 0) {
      for (unsigned v = variables; v-- > 0;) {
        anf<T, Degree - 1> derivative{};
        for (unsigned size = 0; size < Degree; ++size) {
          T* with_v = derivative.grade[size] = grade[size + 1] + choose(v, size + 1);
          for (unsigned r = 0, n = choose(v, size); r < n; ++r) with_v[r] ^= grade[size][r];
        }
        derivative.interpolate(v);
      }
    }
  }

  /// Sets variable v to 1 in the function of the variables below it, or back to 0. All those must
  /// be 0.
  KWISE_HOST_DEVICE void toggle(unsigned v) const {
    for (unsigned size = 0; size < Degree; ++size) {
      T* without_v = grade[size];
      const T* with_v = grade[size + 1] + choose(v, size + 1);
      for (unsigned r = 0, n = choose(v, size); r < n; ++r) without_v[r] ^= with_v[r];
    }
  }

  /// Sets the variables from `lowest` up to the bits of `point`, from all 0.
  KWISE_HOST_DEVICE void seek(std::uint64_t point, unsigned lowest) const {
    for (unsigned v = bit_width(point); v-- > 0;) {
      if (((point >> v) & 1) != 0) toggle(lowest + v);
    }
  }

  /// Moves those variables from `point` to `point + 1`, in 2 * Degree XORs on average.
  KWISE_HOST_DEVICE void advance(std::uint64_t point, unsigned lowest) const {
    for (std::uint64_t changed = point ^ (point + 1); changed != 0; changed >>= 1) toggle(lowest++);
  }
};

}  // namespace kwise::detail
