#pragma once

#include <kwise/detail/walks.hpp>

// Walks over evenly spaced positions. A power of two only moves the variables to higher bits.
namespace kwise::detail {

/// The higher variable of the pair with this rank. It folds away where the rank is a constant.
KWISE_HOST_DEVICE constexpr unsigned higher_of_pair(unsigned rank) {
  unsigned higher = 1;
  KWISE_UNROLL
  for (unsigned j = 2; j < 16; ++j) higher += rank >= choose(j, 2) ? 1U : 0U;
  return higher;
}

/// The top grade of a cubic over the position bits from `lowest` on, from a3 t^m for each m.
template <bool IsCubic>
struct listed_top {
  KWISE_HOST_DEVICE unsigned shift() const { return lowest; }
  KWISE_HOST_DEVICE std::uint64_t shifted(unsigned m) const {
    return IsCubic ? list[3 * lowest + m] : 0;
  }
  KWISE_HOST_DEVICE std::uint64_t operator[](unsigned rank) const {
    const unsigned j = higher_of_pair(rank);
    const unsigned i = rank - choose(j, 2);
    return shifted(2 * i + j) ^ shifted(i + 2 * j);
  }

  const std::uint64_t* list;
  unsigned lowest;
};

inline constexpr unsigned strided_variables = 8;
inline constexpr unsigned widest_listed_stride = 32;  // in bits

/// As `cubic_walk`, whose y is here the stride times a sum of small powers of t.
template <class Field, unsigned K>
class strided_cubic_walk : public xor_steps<2, 0, strided_variables, listed_top<K == 4>, 4> {
  using steps = xor_steps<2, 0, strided_variables, listed_top<K == 4>, 4>;

public:
  KWISE_HOST_DEVICE strided_cubic_walk(const std::uint64_t* list, unsigned shift) {
    this->top_ = {list, shift};
  }

  template <class Generator>
  KWISE_HOST_DEVICE typename steps::state start(const Generator& h, std::uint64_t position) const {
    const Field& field = h.family().field();
    const unsigned shift = this->top_.shift();
    const unsigned point = this->point_of(position);
    const cubic_at<Field, K> here(field, h.seed(), position - (std::uint64_t{point} << shift));
    std::uint64_t c1 = field.times_power_of_x(here.c1, shift);
    std::uint64_t c2 = field.times_power_of_x(field.times_power_of_x(here.c2, shift), shift);
    typename steps::state at;
    at.lower[0] = here.value;
    KWISE_UNROLL
    for (unsigned j = 0; j < strided_variables; ++j) {
      at.lower[1 + j] = c1 ^ c2 ^ this->top_.shifted(3 * j);
      c1 = field.times_x(c1);
      c2 = field.times_x(field.times_x(c2));
    }
    this->form(at).seek(point);
    return at;
  }
};

/// What strides need of a seed: nothing, except for a cubic.
template <class Family, class = void>
struct stride_list {
  static constexpr bool is_kept = false;

  stride_list() = default;
  template <class Generator>
  KWISE_HOST_DEVICE explicit stride_list(const Generator&) {}
};

template <class Field>
struct stride_list<polynomial_family<Field, 4>, decltype(void(&Field::times_x))> {
  static constexpr bool is_kept = true;
  static constexpr unsigned size = 3 * (widest_listed_stride + strided_variables) - 2;

  template <class Generator>
  KWISE_HOST_DEVICE explicit stride_list(const Generator& h) {
    shifted[0] = h.seed()[3];
    KWISE_UNROLL
    for (unsigned m = 1; m < size; ++m) shifted[m] = h.family().field().times_x(shifted[m - 1]);
  }

  std::uint64_t shifted[size];
};

using no_list = stride_list<void>;

/// Calls `visit(position, value)` for `count` positions that are `stride` apart, in order.
template <class List, class Generator, class Visit>
KWISE_HOST_DEVICE void walk_strides(const List& list, const Generator& given, std::uint64_t first,
                                    std::uint64_t count, std::uint64_t stride, Visit& visit) {
  using family = typename mixing_of<Generator>::linear_family;
  using shape = walk_shape<family>;
  const auto& h = mixing_of<Generator>::linear(given);
  [[maybe_unused]] const bool is_power = stride != 0 && (stride & (stride - 1)) == 0;
  if constexpr (shape::has_differences) {
    const difference_walk<typename shape::field, shape::k> walk(h, stride);
    return walk_range(walk, given, first, count, stride, visit);
  } else {
    if constexpr (List::is_kept) {
      if (is_power && stride <= std::uint64_t{1} << widest_listed_stride) {
        const strided_cubic_walk<typename shape::field, 4> walk(list.shifted, lowest_bit(stride));
        return walk_range(walk, given, first, count, stride, visit);
      }
    } else if constexpr (shape::is_cubic && shape::degree == 1) {
      if (is_power) {
        const strided_cubic_walk<typename shape::field, shape::k> walk(nullptr, lowest_bit(stride));
        return walk_range(walk, given, first, count, stride, visit);
      }
    } else if constexpr (shape::degree == 1 || shape::degree == 2) {
      // The top grade is in registers here, so there is room for fewer variables.
      constexpr unsigned variables = shape::degree == 1 ? strided_variables : 5;
      if (is_power && count > sets_below(variables, shape::degree + 1)) {
        const sampled_walk<shape::degree, shape::offset, variables, true> walk(h,
                                                                               lowest_bit(stride));
        return walk_range(walk, given, first, count, stride, visit);
      }
    }
    walk_range(direct_walk(h), given, first, count, stride, visit);
  }
}

}  // namespace kwise::detail
