#pragma once

#include <kwise/detail/cubic_walk.hpp>
#include <kwise/detail/differences.hpp>
#include <kwise/detail/traits.hpp>

// Which stepper a family gets. The first line that applies decides:
//
//   family                                 consecutive positions   other strides
//   `poly` over a prime field              difference_stepper      difference_stepper
//   `poly` over GF(2^p), k from 2 to 4     cubic_walk              strided_cubic_walk
//   an ANF of degree 1 or 2                sampled_walk            sampled_walk
//   an ANF of degree 3                     sampled_walk            direct_stepper
//   any other                              direct_stepper          direct_stepper
//
// The choice is made at compile time, so k or the degree must be known then. A walk also needs a
// stride that is a power of two. `poly-mixed` is stepped as the `poly` beneath it.
namespace kwise::detail {

// Each further variable doubles the run that shares one start, but its coefficients take registers.
inline constexpr unsigned sampled_variables = 8;
inline constexpr unsigned cubic_variables = 9;
inline constexpr unsigned strided_variables = 8;
/// A strided `sampled_walk` has its leading coefficients in registers too, and at degree 2 they are
/// many.
inline constexpr unsigned strided_quadratic_variables = 5;

/// Whether `prepared` keeps tables for blocks and for strides. Only the family that is meant for
/// users' kernels does. The others stay small, since a kernel may take several generators in its
/// 4 KB of arguments.
template <class Family>
inline constexpr bool keeps_tables = false;
template <>
inline constexpr bool keeps_tables<mixed_polynomial_family<4>> = true;

/// The table for blocks has the leading coefficients for tiles of up to 2^14 positions.
inline constexpr unsigned max_tile_variables = 14;
static_assert(max_tile_variables <= variable_pair::max_variables);

/// The table for strides serves every power of two up to 2^32.
inline constexpr unsigned max_tabled_stride_bits = 32;
using stride_table = a3_multiples<max_tabled_stride_bits + strided_variables>;

struct no_stride_table {
  no_stride_table() = default;
  template <class Generator>
  KWISE_HOST_DEVICE explicit no_stride_table(const Generator&) {}
};

template <class Table>
inline constexpr bool is_stride_table = false;
template <>
inline constexpr bool is_stride_table<stride_table> = true;

/// The family's `form()`, if that is known at compile time and a walk is worth its cost.
template <class Family>
KWISE_HOST_DEVICE constexpr boolean_form walkable_form() {
  if constexpr (constant_family<Family>) {
    constexpr Family family{};
    // A linear bit is one AND and one parity, which no walk beats.
    if (family.form().degree > 1 || family.max_value() > 1) return family.form();
  }
  return {};
}

/// What is known of a family at compile time. The degree is `dynamic` if it cannot be walked.
template <class Family>
struct stepping_traits {
  static constexpr unsigned degree = walkable_form<Family>().degree;
  static constexpr unsigned offset = walkable_form<Family>().offset;
  static constexpr bool has_differences = false;
  static constexpr bool is_cubic = false;
};

template <class Field, unsigned K>
struct stepping_traits<polynomial_family<Field, K>> {
  static constexpr unsigned degree =
      K != dynamic && is_binary_field<Field> ? bit_width(K) - 1 : dynamic;
  static constexpr unsigned offset = 0;
  static constexpr bool has_differences = K != dynamic && is_prime_field<Field>;
  static constexpr bool is_cubic = K >= 2 && K <= 4 && is_binary_field<Field>;
  using differences = difference_stepper<Field, K>;
};

/// Lets a function return a type, so that `if constexpr` can choose among types.
template <class T>
struct type_tag {
  using type = T;
};

template <class Family>
KWISE_HOST_DEVICE auto choose_stepper() {
  using linear = typename mixing<Family>::linear_family;
  using traits = stepping_traits<linear>;
  if constexpr (traits::has_differences) {
    return type_tag<typename traits::differences>{};
  } else if constexpr (traits::is_cubic) {
    constexpr unsigned paired = keeps_tables<Family> ? max_tile_variables : cubic_variables;
    return type_tag<cubic_walk<cubic_variables, paired>>{};
  } else if constexpr (constant_family<linear> && traits::degree >= 1 && traits::degree <= 3) {
    // A small family has too few positions to sample a whole run.
    if constexpr (bit_width(linear{}.last_position()) > sampled_variables) {
      return type_tag<sampled_walk<traits::degree, traits::offset, sampled_variables>>{};
    } else {
      return type_tag<direct_stepper>{};
    }
  } else {
    return type_tag<direct_stepper>{};
  }
}

/// The stepper for consecutive positions.
template <class Generator>
using stepper_for = typename decltype(choose_stepper<typename Generator::family_type>())::type;

template <class Family>
KWISE_HOST_DEVICE auto choose_stride_table() {
  if constexpr (keeps_tables<Family>) {  // NOLINT(bugprone-branch-clone): the types differ
    return type_tag<stride_table>{};
  } else {
    return type_tag<no_stride_table>{};
  }
}

template <class Family>
using stride_table_for = typename decltype(choose_stride_table<Family>())::type;

/// Calls `visit(position, value)` in order, at `count` positions that are `stride` apart. The
/// stepper depends on the stride, so it is made here. `table` may be a `no_stride_table`.
template <class Table, class Generator, class Visit>
KWISE_HOST_DEVICE void visit_strided([[maybe_unused]] const Table& table,
                                     const Generator& generator, std::uint64_t first,
                                     std::uint64_t count, std::uint64_t stride, Visit& visit) {
  using traits = stepping_traits<typename mixing_of<Generator>::linear_family>;
  const auto& h = mixing_of<Generator>::linear(generator);
  [[maybe_unused]] const bool is_power_of_two = stride != 0 && (stride & (stride - 1)) == 0;
  if constexpr (traits::has_differences) {
    visit_steps(typename traits::differences(h, stride), generator, first, count, stride, visit);
  } else {
    if constexpr (traits::is_cubic) {
      using walk = strided_cubic_walk<strided_variables>;
      // No table and no field reaches bit 64, so any other stride fails the tests below.
      const unsigned stride_bits = is_power_of_two ? lowest_bit(stride) : 64;
      if constexpr (is_stride_table<Table>) {
        if (stride_bits <= max_tabled_stride_bits) {
          const computed_cubic_terms terms{table.words + 3 * stride_bits, stride_bits};
          return visit_steps(walk(terms), generator, first, count, stride, visit);
        }
      } else if (stride_bits < h.family().field().degree()) {
        const a3_multiples<strided_variables> multiples(h, stride_bits);
        const computed_cubic_terms terms{multiples.words, stride_bits};
        return visit_steps(walk(terms), generator, first, count, stride, visit);
      }
    } else if constexpr (traits::degree == 1 || traits::degree == 2) {
      constexpr unsigned variables =
          traits::degree == 1 ? strided_variables : strided_quadratic_variables;
      // The walk pays only if it gives more values than it must sample.
      if (is_power_of_two && count > sets_below(variables, traits::degree + 1)) {
        using walk = sampled_walk<traits::degree, traits::offset, variables, true>;
        return visit_steps(walk(h, lowest_bit(stride)), generator, first, count, stride, visit);
      }
    }
    visit_steps(direct_stepper(h), generator, first, count, stride, visit);
  }
}

}  // namespace kwise::detail
